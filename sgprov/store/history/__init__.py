"""A history: a block that stores each run as what changed since the runs before it.

An ordinary block has a text for each slot of each row of each run, and suits many small runs. One
large project that is summarized after every invocation needs another form, in which a run that is
like the last costs nothing:

- A node keeps its member from run to run, so that links and lanes have sets such as `0-364`.
- A lane's texts are stored only in the runs in which they change. `changes` holds those, and
  `history_sheet` shows them to queries as the rows of an ordinary sheet.
- The files of an engine's record are patches against an earlier run's: `record_texts`.

Changes and patches lie in parts that are named after their bytes, and that `contents` lists. Adding
a run leaves them where they are. `editor` puts runs in and takes them out. A run that has the
very graph of the last can be added as a `revision`, without being derived whole.
"""

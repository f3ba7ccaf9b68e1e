"""Record a run of plain scripts: `sgprov.record`, and `sgprov run` through `command`.

A `run` and each `step` append to a `journal`, with what `files` and `git` find. `keeper` turns the
journal into a PROV `document`, and puts that into the summary, again and again.
"""

"""The SQLite file: packed blocks come in, and go out again checked. No other package holds SQL.

Read `file` first, which opens the file and takes turns. `state` reads, `writer` writes, and
`packing` turns a block into bytes and back.
"""

"""Give runs back: blocks come in, and documents or files go out. Read `restore` first.

`rebuild` turns a block into runs, `formats` chooses a writer or a conversion, and `saving` places
the result.
"""

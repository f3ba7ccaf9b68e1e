"""One state of a summary as queries see it: blocks come in, and one graph and its columns go out.

Read `snapshot` first, then `graph`. Nothing is decoded until a question needs it.
"""

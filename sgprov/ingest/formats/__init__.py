"""One reader to a format: text comes in, and a `Document` goes out.

Read `detect` first, which chooses the reader. A new format gets a module here and a line there.
"""

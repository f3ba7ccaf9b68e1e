"""Find runs and read their documents: paths come in, and each `Run` goes out. Read `read` first.

`sources` decides which files make a run, `formats` turns one file into a document, and `syntax`
holds what several formats share.
"""

"""Find runs and read their documents: paths come in, and each `Run` goes out. Read `read` first.

`sources` decides which files make a run, and `detect` what each file is. `formats` reads PROV's
notations, `engines` all that is special to one engine, and `syntax` holds what those share.
"""

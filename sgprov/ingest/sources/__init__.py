"""Find what may be runs, without parsing them: paths come in, and each `Source` goes out.

Read `find` first. `folders` makes directories and archives look alike, and `files` gets the bytes.
"""

"""Keep the bytes of files. `keeping` adds them, `dropping` takes them away, and `copying` brings
them from another archive. `sources` says whose they are, `shelving` stores them, `comparing`
checks.
"""

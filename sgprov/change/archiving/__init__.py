"""Keep the bytes of files. `keeping` adds them, `dropping` takes them away, and `copying` brings
them from another archive. `continuity` and `inheriting` say whose they are, `shelving` stores them,
and `comparing` checks.
"""

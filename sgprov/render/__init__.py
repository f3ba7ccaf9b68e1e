"""Show results: a result comes in, and a table, JSON, CSV, a picture or the report goes out.

Read `output_formats` first, which chooses among the others.
"""

"""One writer to a format: a `Document` comes in, and its text goes out.

Read `prov_n_writer` first, the shortest. `reconstruct.formats` lists them.
"""

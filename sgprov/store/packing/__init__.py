"""A `Block` comes in and its parts go out as bytes, or the reverse. This defines the file format.

Read `pack` first, beside docs/file-format.md. `packed` reads parts as they are needed, and `unpack`
makes a block that can be changed.
"""

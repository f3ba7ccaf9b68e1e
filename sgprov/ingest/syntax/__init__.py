"""What formats share below their meaning: bytes come in, and text, values or triples go out.

Read `json_text` first. `json_tree` keeps any JSON value as statements.
"""

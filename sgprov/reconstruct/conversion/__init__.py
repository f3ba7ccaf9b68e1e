"""Convert between formats: any document comes in, and standard PROV records go out.

Read `standard` first; `spelling` then fits the records to one notation.
"""

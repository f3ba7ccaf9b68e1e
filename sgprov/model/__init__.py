"""What a run says, in terms that hold for every format. Readers make it and writers take it.

Read `statements` first, then `documents`. `vocabulary` holds PROV's terms, and `values` what the
text of a value means.
"""

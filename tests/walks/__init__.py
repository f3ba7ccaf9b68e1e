"""Walks: do what people do with a real engine, and hold sgprov's answers to what happened.

Each input holds a token, and each step writes all the tokens that it read, so an output is its own
true lineage. A seed draws a small `workflow` and some actions. `with_ENGINE` does them, and the
`judge` counts the answers. A walk that fails is shrunk to the few actions that it needs:

    python -m tests.walks snakemake 0 60
"""

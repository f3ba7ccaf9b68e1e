"""Decide which nodes are the same in every run: a graph comes in, and its nodes get names and keys.

Read `default` first. `keys` is what `--key` changes.
"""

"""Contracts: rules in TOML and runs come in, and violations go out; or runs in, and rules out.

Read `rules` first, beside docs/contracts.md, which gives the language.
"""

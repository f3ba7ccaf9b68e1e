"""Derive from runs what queries need, and merge them: each `Run` comes in, and a `Block` goes out.

Read `block` first. A run becomes a `RunGraph`. Its engine's profile marks what that leaves
implicit, `rules` infer edges, and `naming` decides which nodes share a supernode.
"""

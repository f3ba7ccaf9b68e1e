"""Follow links in all runs at once: instances come in, and what they reach goes out.

Read `traversal` first.
"""

"""The rules of lineage: a run's graph comes in, and gains the edges that its record implies.

Read `corrections` first.
"""

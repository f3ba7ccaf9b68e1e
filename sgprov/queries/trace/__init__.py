"""Lineage and paths: selected nodes come in, and a graph or paths go out. Read `lineage` first."""

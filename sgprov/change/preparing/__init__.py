"""The work that needs no lock: what a caller offers comes in, and packed blocks go out.

Read `chunks` first.
"""

"""The work under the lock: packed blocks come in, and become runs with numbers and names.

Read `admission` first.
"""

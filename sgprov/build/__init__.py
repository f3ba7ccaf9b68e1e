"""Change a summary and check it: add, merge, remove and verify."""

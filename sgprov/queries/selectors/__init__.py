"""What users type: RUNS, NODE, FIELD or CONDITION comes in, and runs, instances or series go out.

Read `nodes` first; `fields` and `conditions` build on it.
"""

"""OpenLineage: events come in, in any order and from any files, and runs go out.

Read `events` first. `runs` sorts events into runs, `facets` decides which facets stand in the end,
and `records` says what those mean in PROV's terms.
"""

"""Questions about files and tables, answered in their `walks.history.versions`.

`ingredients` finds what went into a version, `doubts` collects gaps, and `disk` looks at real
files. Each other module is a command.
"""

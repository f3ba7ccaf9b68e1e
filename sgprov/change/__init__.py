"""Change or check a summary: sources or other summaries come in, and a report goes out.

Each command has a module; read `add` first. `preparing` is the work outside the lock, and
`admitting` the work under it. `derive` makes again whatever the rules made.
"""

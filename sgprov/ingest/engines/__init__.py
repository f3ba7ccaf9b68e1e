"""What engines leave that is no provenance document: their files come in, and a run's notes go out.

Each engine has a module; read `cwltool` first.
"""

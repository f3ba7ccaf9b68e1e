"""sgprov against the tools that people would use instead. Run `python -m benchmarks`."""

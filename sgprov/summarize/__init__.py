"""Name the nodes of runs and merge them into blocks: `Run` to `Block` to bytes, and back."""

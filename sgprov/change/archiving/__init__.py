"""Keep the bytes of files: `keeping` adds them, `shelving` rearranges them, `comparing` checks."""

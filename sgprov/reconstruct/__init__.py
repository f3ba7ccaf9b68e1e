"""From blocks back to runs, and from runs to files."""

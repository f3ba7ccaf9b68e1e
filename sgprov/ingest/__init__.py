"""Find runs in directories and archives, and read their documents: files to `Run`."""

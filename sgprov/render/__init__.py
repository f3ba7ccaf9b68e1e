"""Results as tables, JSON, CSV, pictures and the HTML report."""

"""The SQLite file: its schema, transactions and checks. No other package holds SQL."""

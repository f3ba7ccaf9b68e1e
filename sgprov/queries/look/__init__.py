"""Plain listings: a snapshot and runs come in, and rows go out. Read `listings` first."""

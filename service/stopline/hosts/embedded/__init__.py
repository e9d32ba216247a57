"""The engine in one process over SQLite, for a team with no broker."""

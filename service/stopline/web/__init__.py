"""The HTTP API, the metrics and the live page, the same over either host."""

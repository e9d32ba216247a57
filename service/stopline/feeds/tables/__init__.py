"""Tables of failures: CSV, TSV, xlsx and JSON records."""

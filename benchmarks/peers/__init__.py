"""Programs that only parse and count by component, for comparison.

Each takes a broker, a topic and a number of records, and prints the seconds from its first record to its last, then the
sum of its counts.
"""

"""Stopline tells a test campaign when it can stop."""

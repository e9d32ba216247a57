"""Readers that turn users' files into events."""

from stopline.feeds.errors import InputError
from stopline.feeds.options import ReadOptions
from stopline.feeds.reading import read_events

__all__ = ["InputError", "ReadOptions", "read_events"]

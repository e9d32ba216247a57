"""Readers that turn users' files into events."""

from stopline.feeds.errors import InputError
from stopline.feeds.input_file import InputFile
from stopline.feeds.options import ReadOptions
from stopline.feeds.policy_file import read_policies
from stopline.feeds.reading import read_events

__all__ = ["InputError", "InputFile", "ReadOptions", "read_events", "read_policies"]

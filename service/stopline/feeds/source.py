"""The old name of `InputFile`, until its last user has moved."""

from stopline.feeds.input_file import InputFile as Source

__all__ = ["Source"]

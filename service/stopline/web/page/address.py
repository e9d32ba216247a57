"""Which view the page shows. It is the part of the URL after `#`, so every view can be linked to."""

from collections.abc import Mapping
from typing import NamedTuple
from urllib.parse import urlencode


class Address(NamedTuple):
    campaign: str = ""
    component: str = ""
    show: str = ""  # one group of components, or "refused" for the dead letters
    filter: str = ""
    sort: str = ""  # a column, after "-" to reverse it
    build: str = ""  # the campaign's gate is asked about it
    rows: int = 0  # for each campaign; 0 leaves it to the view

    @classmethod
    def read(cls, query: Mapping[str, str]) -> "Address":
        """Whatever is unknown or unreadable is left out: an old or mistyped link still shows something."""
        rows = query.get("rows", "")
        campaign, component, show, text, sort, build = (query.get(name, "") for name in cls._fields[:-1])
        most = int(rows) if rows.isdecimal() and len(rows) < 9 else 0
        return cls(campaign, component, show, text, sort, build if campaign else "", most)

    def unfiltered(self) -> "Address":
        return self._replace(show="", filter="", rows=0)

    @property
    def href(self) -> str:
        return "#" + urlencode({name: value for name, value in self._asdict().items() if value})

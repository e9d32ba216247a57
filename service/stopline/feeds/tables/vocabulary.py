"""What columns are called. Titles are compared without letter case, spaces, punctuation or a unit."""

import re
import unicodedata
from functools import lru_cache
from typing import Literal, NamedTuple

from stopline.contract.units import SECONDS_IN, canonical_unit

Role = Literal["time", "gap", "date", "amount", "period", "count", "total", "number", "component", "campaign", "unit"]
POSITIONS: tuple[Role, ...] = ("time", "gap", "date", "amount", "period")

_DATED_EVENTS = (
    "occurred occurrence incident detected detection discovered discovery observed found created creation create "
    "opened reported submitted filed raised logged entered failure failed open report submit"
)
_DATE_FORMS = "{}at {}on {}date date{} dateof{}"
# Within a role, an earlier title is preferred to a later one.
_TITLES: dict[Role, str] = {
    "time": "time ft t at failuretime failuretimes timeoffailure cumulativetime cumtime cumulativefailuretime "
    "cumulativetimebetweenfailures cumulativeexposure cumulativehours totaltime exposure times intervalend endtime",
    "gap": "gap if gaps tbf timebetweenfailures timebetweenfailure interfailuretime interfailuretimes interfailure "
    "interarrivaltime timesincelastfailure intervallength",
    "date": "failuredate detected found created createdtime creationtime opened reported submitted "
    + " ".join(form.format(event) for event in _DATED_EVENTS.split() for form in _DATE_FORMS.split())
    + " creationts systemcreateddate firstseen date datetime timestamp weekending erstellt creada criado datum fecha",
    # These could be cumulative or not, so their values must settle it.
    "amount": "hours minutes seconds testhours cpuhours testtime executiontime cputime operatinghours runtime "
    "elapsed elapsedtime cycles runs timetofailure ttf",
    "period": "day days week weeks month months interval period",
    "count": "count fc failures failurecount counts numberoffailures nooffailures numfailures nfailures newfailures "
    "faults faultcount numberoffaults defects defectcount numberofdefects defectsfound bugs bugcount bugsfound",
    "total": "cfc cumulativefailures cumulativecount cumulativefailurecount cumfailures cumcount cumulativefaults "
    "cumulativedefects cumulativebugs cumulativenumberoffailures",
    "number": "fn failurenumber failureno failure",
    "component": "component components componentname module subsystem areapath systemareapath "
    "komponente komponenten composant composants componente componentes",
    "campaign": "campaign",
    "unit": "unit units",
}
_MEANINGS = {title: (role, titles.split().index(title)) for role, titles in _TITLES.items() for title in titles.split()}
_BRACKETED = re.compile(r"(.+?)\s*[(\[]([^()\[\]]*)[)\]]")
_SUFFIXED = re.compile(r"(.+?)(?: in |[ _/,]+)(\w+)")


class Meaning(NamedTuple):
    role: Role
    rank: float  # the lowest wins
    unit: str | None


def key_of(title: str) -> str:
    return "".join(filter(str.isalnum, unicodedata.normalize("NFKD", title).casefold()))


def time_unit(text: str) -> str | None:
    unit = canonical_unit(text.strip("()[] ."))
    return unit if unit in SECONDS_IN else None


@lru_cache(maxsize=1024)
def meaning(title: str) -> Meaning | None:
    """What a column of this title holds, if it is one that we know."""
    if len(title) > 80:
        return None
    if known := _MEANINGS.get(key_of(title)):
        unit = time_unit(title) if known[0] in ("amount", "period") else None
        return Meaning(*known, unit or ("hours" if key_of(title).endswith("hours") else None))
    if noted := _BRACKETED.fullmatch(title):
        known = _MEANINGS.get(key_of(noted[1]))
        if known and known[0] == "count" and key_of(noted[2]).startswith(("cum", "total")):
            known = ("total", known[1])
    elif (noted := _SUFFIXED.fullmatch(title)) and time_unit(noted[2]):
        known = _MEANINGS.get(key_of(noted[1]))
        known = known if known and known[0] in POSITIONS else None
    return Meaning(known[0], known[1] + 0.5, time_unit(noted[2])) if known and noted else None

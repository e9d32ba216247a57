"""What columns are called. Titles are compared without letter case, spaces, punctuation or a unit."""

import re
import unicodedata
from functools import lru_cache
from typing import Literal, NamedTuple

from stopline.contract.units import SECONDS_IN, canonical_unit

Role = Literal[
    "time", "gap", "date", "amount", "period", "end", "count", "total", "number", "component", "campaign", "unit"
]
POSITIONS: tuple[Role, ...] = ("time", "gap", "date", "amount", "period", "end")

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
    + " creationts systemcreateddate firstseen date datetime timestamp weekending erstellt creada criado datum fecha "
    "erstelltam creado creation cree creee creele creato creazione aangemaakt utworzono utworzony vytvoreno skapad "
    "создано создан датасоздания 作成日 作成日時 创建日期 创建时间 已创建 建立日期 생성일 만듦 дата 日付 日期",
    # These could be cumulative or not, so their values must settle it.
    "amount": "hours minutes seconds testhours cpuhours testtime executiontime cputime operatinghours runtime "
    "elapsed elapsedtime cycles runs timetofailure ttf",
    "period": "day days week weeks month months interval period weeknumber weekno daynumber dayno calendarweek kw",
    "end": "end to until enddate periodend age systemage weekstarting weekcommencing weekof",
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
_PERIOD_WORDS = {
    "day": "day tag jour dia giorno день",
    "week": "week wk cw kw woche kalenderwoche semaine semana settimana vecka неделя 週 周",
    "month": "month monat mois mes mese месяц 月",
}


def key_of(title: str) -> str:
    return "".join(filter(str.isalnum, unicodedata.normalize("NFKD", title).casefold()))


def _keys(titles: str) -> tuple[str, ...]:
    return tuple(map(key_of, titles.split()))


# Titles of columns that number periods, whether they were recognised or named by an option.
PERIODS = {title: title for title in ("interval", "period", "sprint", "iteration")} | {
    f"{before}{word}{after}": period
    for period, words in _PERIOD_WORDS.items()
    for word in _keys(words)
    for before in ("", "calendar", "iso", "test", "project", "fiscal")
    for after in ("", "s", "no", "nr", "num", "number")
}
# These never show where a header is. They are looked for once it has been found.
STARTS = _keys(
    "starttime start intervalstart periodstart startdate from begin begintime starthours starthour startmeter "
    "meterstart hoursstart startcycle startday startweek fromdate fromhours"
)
OBSERVATION_ENDS = _keys("endofobservation observationend observeduntil end endtime endage endhours censortime")
SYSTEMS = _keys("system systemid unit unitid machine machineid serial serialnumber rig device deviceid vehicle asset")
RESULTS = _keys("outcome result verdict testresult ergebnis résultat resultado risultato esito результат 結果 结果")
OUTCOMES = (*_keys("event failed censored censor suspended outcome result status state type delta failure"), *RESULTS)
KEYS = _keys(
    "issuekey key bugid issueid defectid ticketid failureid workitemid databaseid runid id "
    "vorgangsschlüssel schlüssel clave clavedeincidencia clé cléduticket chave 課題キー 问题关键字 ключ "
    "clédeticket chavedoitem chavedaitem chiaveticket issuesleutel kluczzgłoszenia ключпроблемы ключзадачи 이슈키"
)
WEAK_KEYS = _keys("number iid url bug issue ticket")  # these could also count something
TRACKER_FIELDS = _keys("summary title subject description resolution assignee reporter issuetype workitemtype labels")
# In the title of a running total.
SO_FAR = re.compile(
    "^(?:cum|accum|running(?!hours|time))|(?<!non)(?<!not)(?<!nicht)[ck]umul|(?:cum|sofar|todate)$|累[計计積]"
)

_MEANINGS = {key: (role, rank) for role, titles in _TITLES.items() for rank, key in enumerate(_keys(titles))}
_FAILURES = "(?:failure|fault|defect|bug|error|crash|incident|issue|problem)(?:e?s|count)?(?:found|detected)?"
_RUNNING_TOTAL = re.compile(
    f"(?:cum|cumul|cumulative|accumulated|running(?:total)?)(?:numberof|noof|of)?{_FAILURES}"
    f"|(?:total)?{_FAILURES}(?:cum|cumulative|sofar|todate|runningtotal)"
)
_BRACKETED = re.compile(r"(.+?)\s*[(\[]([^()\[\]]*)[)\]]")
_SUFFIXED = re.compile(r"(.+?)(?: in |[ _/,]+)(\w+)")


class Meaning(NamedTuple):
    role: Role
    rank: float  # the lowest wins
    unit: str | None


def time_unit(text: str) -> str | None:
    unit = canonical_unit(text.strip("()[] ."))
    return unit if unit in SECONDS_IN else None


@lru_cache(maxsize=1024)
def meaning(title: str) -> Meaning | None:
    """What a column of this title holds, if it is one that we know."""
    if len(title) > 80:
        return None
    if known := _MEANINGS.get(key_of(title)):
        unit = time_unit(PERIODS.get(key_of(title), title)) if known[0] in ("amount", "period") else None
        return Meaning(*known, unit or ("hours" if key_of(title).endswith("hours") else None))
    if _RUNNING_TOTAL.fullmatch(key_of(title)):
        return Meaning("total", 99, None)
    if noted := _BRACKETED.fullmatch(title):
        known = _MEANINGS.get(key_of(noted[1]))
        if known and known[0] == "count" and key_of(noted[2]).startswith(("cum", "total")):
            known = ("total", known[1])
    elif (noted := _SUFFIXED.fullmatch(title)) and time_unit(noted[2]):
        known = _MEANINGS.get(key_of(noted[1]))
        known = known if known and known[0] in POSITIONS else None
    return Meaning(known[0], known[1] + 0.5, time_unit(noted[2])) if known and noted else None

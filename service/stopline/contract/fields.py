"""Field types that several parts of the contract share, and errors in words for the person who must fix them."""

from collections.abc import Iterable
from difflib import get_close_matches
from typing import Annotated, Any

from pydantic import BaseModel, ConfigDict, Field, ValidationError

from stopline.contract import limits

DEFAULT_CAMPAIGN = "default"

# Printable text: no control characters or line separators.
_PRINTABLE = r"^[^\x00-\x1f\x7f-\x9f\u2028\u2029]*$"
_PRINTABLE_WITHOUT_SLASH = r"^[^/\x00-\x1f\x7f-\x9f\u2028\u2029]*$"

Campaign = Annotated[str, Field(min_length=1, max_length=limits.MAX_NAME_LENGTH, pattern=_PRINTABLE_WITHOUT_SLASH)]
Name = Annotated[str, Field(min_length=1, max_length=limits.MAX_NAME_LENGTH, pattern=_PRINTABLE)]
Unit = Annotated[str, Field(min_length=1, max_length=limits.MAX_UNIT_LENGTH, pattern=_PRINTABLE)]
Exposure = Annotated[float, Field(ge=0, le=limits.MAX_EXPOSURE)]


class Incoming(BaseModel):
    """What users write. Nothing is coerced or ignored, since a slip could hide a failure."""

    model_config = ConfigDict(extra="forbid", strict=True, allow_inf_nan=False, defer_build=True)


class Outgoing(BaseModel):
    """What we write. Readers ignore fields they do not know, so later releases may add some."""

    model_config = ConfigDict(extra="ignore", defer_build=True)


def open_set(description: str, known: list[str]) -> Any:
    """A field of text that has these values now. Readers take any other, so later releases may add some."""
    values: Any = {"anyOf": [{"enum": known}, {"type": "string"}]}
    return Field(description=f"{description} Later releases may add values.", json_schema_extra=values)


def component_key(campaign: str, component: str) -> str:
    """A component's full name, which is also its Kafka key."""
    return f"{campaign}/{component}"


def explain(error: ValidationError, known_fields: Iterable[str] = ()) -> str:
    """The first few faults in one line, each naming its field."""
    known = list(known_fields)
    faults = [_explain_fault(fault, known) for fault in error.errors(include_url=False)[:5]]
    return "; ".join(faults)


def _explain_fault(fault: Any, known: list[str]) -> str:
    place = ".".join(str(part)[:60] for part in fault["loc"])
    if fault["type"] == "extra_forbidden":
        close = get_close_matches(str(fault["loc"][-1]).lower()[:60], known, n=1)
        return f"unknown field {place!r}" + (f" (did you mean {close[0]!r}?)" if close else "")
    if fault["type"] == "missing":
        return f"field {place!r} is required"
    if fault["type"] == "value_error":
        message = str(fault["ctx"]["error"])
    else:
        if fault["type"] == "string_pattern_mismatch":
            message = "must be printable text" + (" without '/'" if "[^/" in fault["ctx"]["pattern"] else "")
        else:
            message = fault["msg"][0].lower() + fault["msg"][1:]
        message += f", got {fault['input']!r:.60}"
    return f"field {place!r}: {message}" if place else message

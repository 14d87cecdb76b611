"""Reading a date as people and spreadsheets write it."""

import re
from contextlib import suppress
from datetime import date, datetime

from eqexp.errors import InputError
from eqexp.formats.base.text import excerpt

# For each precision of the result, the ways to write it, with a space for any separator.
_FORMATS = {
    "%Y": ("%Y",),
    "%Y-%m": ("%Y %m", "%m %Y", "%b %Y", "%B %Y"),
    "%Y-%m-%d": (
        *("%Y %m %d", "%d %m %Y", "%m %d %Y", "%y %m %d", "%d %m %y", "%m %d %y"),
        *("%d %b %Y", "%d %B %Y", "%b %d %Y", "%B %d %Y", "%d %b %y"),
    ),
}
_TIME = re.compile(r"(?i)[T ]\s*\d\d?:\d\d(:\d\d(\.\d+)?)?\s*([ap]m|z|utc|[-+]\d\d:?\d\d)?$")


def read_date(text: str) -> str:
    """Return the date as YYYY-MM-DD, or as YYYY-MM or YYYY if it says no more. A time is dropped.

    Raises:
        InputError: If the text is no date, or if it has two readings, as 01/02/2024 has.

    >>> read_date("25/3/2024"), read_date("01.02.2024"), read_date("March 2024")
    ('2024-03-25', '2024-02-01', '2024-03')
    """
    day = _TIME.sub("", text.strip())
    words = " ".join(re.findall(r"[^\s,./-]+", day))
    is_day_first = re.fullmatch(r"\d\d?\. ?\d\d?\. ?\d+", day)  # wherever periods are the custom
    readings = set()
    for precision, formats in _FORMATS.items():
        for format in formats:
            if format.startswith("%d") or not is_day_first:
                with suppress(ValueError):
                    readings.add(datetime.strptime(words, format).strftime(precision))
    if not readings:
        raise InputError(f"{excerpt(text)} is no date; write it as YYYY-MM-DD")
    if len(readings) > 1:
        choices = " or ".join(sorted(readings))
        raise InputError(f"the date {excerpt(text)} may be {choices}; write it in that form")
    return readings.pop()


def read_past_date(text: str) -> str:
    """Return what `read_date` does, but raise InputError for a date after today."""
    found = read_date(text)
    if first_day(found) > date.today():
        raise InputError(f"the date {found} is in the future")
    return found


def first_day(text: str) -> date:
    """Return the first day of a year, month or day that `read_date` gave."""
    return date.fromisoformat(f"{text}-01-01"[:10])

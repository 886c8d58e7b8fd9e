"""Dates in CF's calendars. cftime does their arithmetic, and is imported when a file is dated."""

import datetime
import warnings
from typing import Any, NamedTuple

from parpe.case.dates import split_date

REAL = "proleptic_gregorian"
_GREGORIAN = {"standard", REAL}
_CALENDARS = {
    **dict.fromkeys(("", "standard", "gregorian"), "standard"),
    **dict.fromkeys((REAL, "gregorian_proleptic", "utc", "tai", "none", "no_calendar"), REAL),
    **dict.fromkeys(("noleap", "no_leap", "365_day", "365_days"), "noleap"),
    **dict.fromkeys(("all_leap", "366_day", "366_days"), "all_leap"),
    **dict.fromkeys(("360_day", "360_days", "thirty_day_months"), "360_day"),
    "julian": "julian",
}
DAYS_A_YEAR = {"360_day": 360, "noleap": 365, "all_leap": 366}


def calendar_named(name: str) -> str | None:
    return _CALENDARS.get(name.strip().lower().replace("-", "_").replace(" ", "_"))


def agree(first: str, second: str) -> bool:
    """Whether two calendars count the same days, so that a date in one is an instant in the other."""
    return first == second or {first, second} == _GREGORIAN


class Date(NamedTuple):
    """`text` is as CF writes dates. Without a `calendar`, as in time.start, it is read in whichever a file has.

    The methods raise ValueError, with the reason, for a date that the calendar lacks.
    """

    text: str
    calendar: str | None = None

    def later(self, seconds: float, calendar: str | None = None) -> "Date":
        """In ISO's form and in UTC."""
        calendar = calendar or self.calendar or REAL
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            try:
                date = self._in(calendar) + datetime.timedelta(seconds=seconds)
            except OverflowError:
                date = None
            if date is None or not 0 <= date.year <= 9999:
                raise ValueError(f"{seconds:.3g} s after {self.text} is not in the years 0 to 9999")
        return Date(f"{date.isoformat()}Z", calendar)

    def seconds_since(self, epoch: "Date") -> float:
        """In the epoch's calendar."""
        calendar = epoch.calendar or REAL
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            return (self._in(calendar) - epoch._in(calendar)).total_seconds()

    def _in(self, calendar: str) -> Any:
        """Between calendars that do not agree, a date keeps its year, month and day."""
        import cftime

        written = split_date(self.text)
        if not written:
            raise ValueError(f"cannot read the date {self.text[:100]!r}; write it as 2000-01-31 12:30:00")
        own = self.calendar if self.calendar and agree(self.calendar, calendar) else calendar
        # These two calendars go from year -1 straight to year 1.
        year = written.year + (written.year < 0 and own in ("standard", "julian"))
        try:
            midnight = cftime.datetime(year, written.month, written.day, calendar=own, has_year_zero=True)
        except ValueError:
            raise ValueError(f"the {own} calendar has no date {self.text}") from None
        date = midnight + datetime.timedelta(seconds=written.seconds)
        return date if own == calendar else date.change_calendar(calendar, has_year_zero=True)

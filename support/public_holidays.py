"""Public holidays, from the `holidays` package."""

import datetime
from functools import lru_cache
from typing import TYPE_CHECKING

from .errors import InputError, suggestion
from .settings import shown

if TYPE_CHECKING:
    from holidays import HolidayBase

_LANGUAGE = "en_US"  # or else the names would follow the machine's locale


def check_holidays(code: str) -> str:
    """A country and perhaps a region, such as "de-sh", as the `holidays` package spells them: "DE-SH"."""
    calendar = _calendar(code, range(0))
    if calendar.subdiv:
        return f"{calendar.country}-{calendar.subdiv}"
    return calendar.country


def holiday_names(code: str, first: datetime.date, last: datetime.date) -> dict[datetime.date, str]:
    """The name of each holiday from `first` to `last`, by date. Two on one day are joined by "; "."""
    calendar = _calendar(code, range(first.year, last.year + 1))
    return {date: name for date, name in sorted(calendar.items()) if first <= date <= last}


@lru_cache(maxsize=64)  # each item of a shop asks for the same years
def _calendar(code: str, years: range) -> "HolidayBase":
    import holidays

    country, _, region = code.strip().replace("_", "-").partition("-")
    try:
        national = holidays.country_holidays(country.upper())
    except (NotImplementedError, TypeError):
        raise InputError(f"{shown(country)} is not a country's code. Write it as in US, GB or DE-SH.") from None
    regions = {name.casefold(): name for name in national.subdivisions}
    regions |= {alias.casefold(): name for alias, name in national.subdivisions_aliases.items()}
    if region and region.casefold() not in regions:
        advice = suggestion(region, national.subdivisions) if regions else "It has none."
        raise InputError(f"{shown(region)} is not a region of {national.country}. {advice}")
    language = national.default_language
    if _LANGUAGE in national.supported_languages:
        language = _LANGUAGE
    subdivision = regions.get(region.casefold())
    return holidays.country_holidays(national.country, subdiv=subdivision, years=years, language=language)

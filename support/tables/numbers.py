"""Numbers in any common spelling. The decimal mark is settled for a whole column, never cell by cell."""

import math
import re
import unicodedata
from collections.abc import Iterable
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..notes import Note, Weight
from ..settings import shown
from ..words import ignored_option, option
from .cells import Cell, has_no_value
from .table import Column

DecimalMark = Literal["point", "comma"]

# A closed list, because a suffix such as "k", "%" or "dozen" changes the number.
UNIT = r"[$€£¥₹]|eur|usd|gbp|chf|kg|g|lbs?|ml|l|pcs?\.?|pieces?|units?|items?|ea|each|stk?\.?|stück"
_PARTS = re.compile(
    rf"(?P<sign>[-+]?)(?:(?P<before>[$€£¥₹]) ?)?(?P<inner_sign>-?)(?P<digits>[.,]?\d(?:[\d.,' ]*[\d.,])?)"
    rf"(?P<exponent>e[-+]?\d{{1,3}})?(?P<last_sign>-?)(?: ?(?P<after>{UNIT}))?"
)


def _digits(decimal: str, thousands: str) -> re.Pattern[str]:
    # The last choice is Indian grouping: 12,34,567.
    whole = rf"\d*|[1-9]\d{{0,2}}(?:[{thousands}' ]\d{{3}})+|[1-9]\d?(?:[{thousands}]\d\d)+[{thousands}]\d{{3}}"
    return re.compile(rf"({whole})(?:[{decimal}](\d*))?")


_WITH_POINT = _digits(decimal=".", thousands=",")
_WITH_COMMA = _digits(decimal=",", thousands=".")
_LONGEST_NUMBER = 60  # characters; longer text is not tried


class _Reading(NamedTuple):
    """A cell's value under each decimal mark, or NaN where that mark does not fit."""

    point: float
    comma: float
    unit: str = ""


_NOT_A_NUMBER = _Reading(math.nan, math.nan)


def is_number(cell: Cell) -> bool:
    """Whether a cell is a number under either decimal mark."""
    reading = _read(cell)
    return not (math.isnan(reading.point) and math.isnan(reading.comma))


def parse_numbers(column: Column, decimal: DecimalMark | None = None) -> tuple[NDArray[np.float64], list[Note]]:
    """A number for each row, NaN where it has no value, and notes on what was assumed. Text is an error."""
    numbers, notes = _parse(column, decimal)
    unread = np.isnan(numbers) & ~column.where(has_no_value)
    if unread.any():
        raise column.error(unread, "is not a number. Correct it, or leave the cell empty.")
    return numbers, notes


def rough_numbers(column: Column) -> NDArray[np.float64]:
    """Each row's number under whichever decimal mark fits, or NaN. It never fails, and serves to tell what is there."""
    readings = map(_read, column.distinct)
    numbers = [reading.comma if math.isnan(reading.point) else reading.point for reading in readings]
    return np.array(numbers, dtype=np.float64)[column.codes]


def parse_values(column: Column, decimal: DecimalMark | None = None) -> tuple[list[Cell | None], list[Note]]:
    """For a column that mixes numbers and text: a float, the cell as it is, or None where it has no value."""
    numbers, notes = _parse(column, decimal)

    def value(cell: Cell, number: float) -> Cell | None:
        if has_no_value(cell):
            return None
        if math.isnan(number):
            return cell
        return number

    return list(map(value, column.cells(), numbers.tolist())), notes


def unused_decimal_notes(columns: Iterable[Column], decimal: DecimalMark | None) -> list[Note]:
    """A note if a decimal mark was set, and none of the columns that were read has a number written as text."""
    cells = (cell for column in columns for cell in column.distinct)
    if decimal is None or any(isinstance(cell, str) and is_number(cell) for cell in cells):
        return []
    return [ignored_option("decimal", "no number was read from text")]


def _parse(column: Column, decimal: DecimalMark | None) -> tuple[NDArray[np.float64], list[Note]]:
    readings = [_read(cell) for cell in column.distinct]
    point = np.array([reading.point for reading in readings])[column.codes]
    comma = np.array([reading.comma for reading in readings])[column.codes]
    needs_point = np.isnan(comma) & ~np.isnan(point)
    needs_comma = np.isnan(point) & ~np.isnan(comma)
    notes = _unit_notes(column, [reading.unit for reading in readings])
    if decimal is None:
        decimal = "comma" if needs_comma.sum() > needs_point.sum() else "point"
        either = np.abs(point - comma) > 0
        if either.any() and not (needs_point | needs_comma).any():
            row = np.argmax(either)
            raise column.error(
                either,
                f"could be {point[row]:.15g} or {comma[row]:.15g}. Set {option('decimal')} to the decimal "
                "mark: point for the first, comma for the second.",
                is_ambiguous=True,
            )
        if decimal == "comma" or either.any():
            notes.append(Note("decimal-mark", f"Read {shown(column.name)} with a decimal {decimal}.", key="decimal"))
    numbers = {"point": point, "comma": comma}[decimal]
    misfits = np.isnan(numbers) & (needs_point | needs_comma)
    if misfits.any():
        raise column.error(misfits, f"does not fit the decimal {decimal} that this column is read with.")
    return numbers, notes


def _unit_notes(column: Column, units: list[str]) -> list[Note]:
    unit = next(filter(None, units), "")
    if not unit:
        return []
    others = np.array([other not in ("", unit) for other in units], dtype=bool)[column.codes]
    if others.any():
        raise column.error(others, f"has another unit than the rows in {shown(unit)}.")
    return [Note("unit-dropped", f"Dropped the unit {shown(unit)} from {shown(column.name)}.", Weight.CAUTION)]


def _read(cell: Cell) -> _Reading:
    if isinstance(cell, float) and math.isfinite(cell):
        return _Reading(cell, cell)
    if not isinstance(cell, str) or len(cell) > _LONGEST_NUMBER:
        return _NOT_A_NUMBER
    if cell.isdecimal():
        return _Reading(float(cell), float(cell))
    if not cell.isascii():
        if any(character.isdigit() and not character.isdecimal() for character in cell):
            return _NOT_A_NUMBER  # a footnote mark would become one more digit
        cell = unicodedata.normalize("NFKC", cell).replace("\u2212", "-").replace("\u2019", "'")
    if cell.startswith("(") and cell.endswith(")"):  # an accountant's minus
        cell = "-" + cell[1:-1]
    parts = _PARTS.fullmatch(cell.lower())
    if parts is None:
        return _NOT_A_NUMBER
    sign = "-" if "-" in parts["sign"] + parts["inner_sign"] + parts["last_sign"] else ""
    unit = parts["before"] or parts["after"] or ""
    return _Reading(
        point=_value(sign, _WITH_POINT.fullmatch(parts["digits"]), parts["exponent"] or ""),
        comma=_value(sign, _WITH_COMMA.fullmatch(parts["digits"]), parts["exponent"] or ""),
        unit=unit.rstrip(".").removesuffix("s"),
    )


def _value(sign: str, digits: re.Match[str] | None, exponent: str) -> float:
    if digits is None:
        return math.nan
    grouped, fraction = digits.groups(default="")
    whole = "".join(filter(str.isdecimal, grouped))
    if exponent and whole != grouped:  # no one groups thousands in scientific notation
        return math.nan
    value = float(f"{sign}0{whole}.{fraction}{exponent}")
    return value if math.isfinite(value) else math.nan

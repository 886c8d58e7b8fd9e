"""Numbers in the cells of a text table, with either decimal mark."""

import re
from collections.abc import Sequence

from parpe.errors import InputError

_MISSING = {"", "nan", "-nan", "na", "n/a", "#n/a", "null", "none", "-", "--", "—", "–", "?", "missing", "nd", "n.d."}
_NUMBER = re.compile(r"[-+]?(?=[.,]?\d)[\d.,' \u202f\u2009’]+([ed][-+]?\d+)?")
_GROUPED = {mark: re.compile(rf"[-+]?[1-9]\d{{0,2}}(\{mark}\d{{3}})+(\{other}\d*)?") for mark, other in (".,", ",.")}


def tidy(cell: str) -> str:
    return cell.lower().replace("−", "-").lstrip("'=").strip('"')


def is_number(cell: str) -> bool:
    return bool(_NUMBER.fullmatch(tidy(cell)))


def is_missing(cell: str) -> bool:
    return tidy(cell) in _MISSING


def _bare(cell: str) -> str:
    return re.sub(r"[' \u202f\u2009’]", "", tidy(cell)).replace("d", "e") if is_number(cell) else "nan"


def decimal_mark(cells: Sequence[str], semicolons: bool, origin: str) -> str:
    """One mark holds for the whole table; the other may only set off thousands."""
    marked = {mark: [bare for cell in cells if mark in cell and mark in (bare := _bare(cell))] for mark in ".,"}
    decimal = {mark for mark in ".," if not all(map(_GROUPED[mark].fullmatch, marked[mark]))}
    if not decimal and marked[","] and not semicolons:
        raise InputError(f"{origin}: {marked[','][0]} could hold a decimal comma or thousands; write numbers as 1234.5")
    return "," if decimal == {","} or (not decimal and marked[","]) else "."


def number_in(cell: str, mark: str) -> float:
    """NaN for a cell that holds none. Raises ValueError for one that does not use the decimal mark."""
    bare, other = _bare(cell), ".,".replace(mark, "")
    if other in bare and not _GROUPED[other].fullmatch(bare):
        raise ValueError
    return float(bare.replace(other, "").replace(",", "."))

"""WHP exchange, as the CCHDO delivers CTD casts (_ct1.csv) and bottles (_hy1.csv)."""

import re

from parpe.errors import InputError
from parpe.readers.profiles import cells
from parpe.readers.profiles.casts import Casts
from parpe.readers.profiles.places import located
from parpe.readers.profiles.sheet import Sheet, report_marked_rows
from parpe.remarks import Remarks


def recognises(beginning: str) -> bool:
    return bool(re.match(r'\s*"?(CTD|BOTTLE)\b', beginning) and re.search(r'(?m)(^|,)\s*"?CTDPRS"?\s*,', beginning))


def read(text: str, origin: str, remarks: Remarks) -> Casts:
    facts, rows, marked, ended = list[str](), list[tuple[int, list[str]]](), list[int](), False
    for number, line in enumerate(text.split("\n"), 1):
        row = [cell.strip(' \t"') for cell in line.split(",")]
        if ended := row[0] == "END_DATA":
            break
        if row[0].startswith(("#", "*")):
            marked += [number] * (bool(rows) and sum(map(cells.is_number, row)) > 1)
        elif any(row) and (rows or "CTDPRS" in row):
            rows.append((number, row))
        elif "=" in row[0]:
            facts.append(row[0])
    if len(rows) < 3:
        raise InputError(f"{origin} begins like a WHP exchange file, but has no rows under CTDPRS")
    if not ended:
        remarks.warn(f"{origin} lacks its last line, END_DATA, so it may have been cut short")
        rows.pop()
    report_marked_rows(marked, origin, remarks)
    # DEPTH is the sea floor's, and THETA follows from the temperature.
    headings = ["" if name in ("DEPTH", "THETA") else name for name in rows[0][1]]
    has_units = not cells.is_number([*rows[1][1], *[""] * len(headings)][headings.index("CTDPRS")])
    sheet = Sheet(headings, rows[1][1] * has_units, origin, dict.fromkeys(range(len(headings)), "woce"))
    for number, row in rows[1 + has_units :]:
        sheet.add(number, row)
    return located(sheet.casts(), "\n".join(facts))

"""The spreadsheet of Ocean Data View, as ODV and SeaDataNet export it."""

import re

from parpe.readers.profiles.casts import Casts
from parpe.readers.profiles.sheet import Sheet, report_marked_rows
from parpe.remarks import Remarks

_HEADER = re.compile(r'(?im)^"?Cruise"?([\t;])"?Station"?\1.*(?:Bot\. ?Depth|\1"?(?:QV|QF)\b|\1"?Type"?\1).*$')
_SCHEMES = {"WOCE": "woce", "WOD": "wod", "ODV": "odv", "SEADATANET": "argo", "ARGO": "argo", "GTSPP": "argo"}


def recognises(beginning: str) -> bool:
    return bool(_HEADER.search(beginning))


def read(text: str, origin: str, remarks: Remarks) -> Casts:
    header = _HEADER.search(text)
    assert header
    separator, first = header[1], text.count("\n", 0, header.start()) + 2
    headings = [cell.strip(' "') for cell in header[0].split(separator)]
    # A heading may end in the column's type, as in "Depth [m]:PRIMARYVAR:DOUBLE".
    headings = [
        each if each.startswith("QV") else re.sub(r"(:[A-Z_]{3,}(:\d+)?)+$", "", each[:200]) for each in headings
    ]
    sheet, marked = Sheet(headings, [], origin, dict(enumerate(map(_scheme, headings)))), []
    for number, line in enumerate(text[header.end() + 1 :].split("\n"), first):
        row = [cell.strip(' "') for cell in line.split(separator)]
        if line.startswith("//"):
            marked += [number] * (len(row) > max(sheet.essential))
        elif any(row):
            sheet.add(number, row)
    report_marked_rows(marked, origin, remarks)
    return sheet.casts(separator == ";")


def _scheme(heading: str) -> str | None:
    """A column of flags is headed QV:SCHEME, or QF for ODV's own."""
    name = [*heading.upper().split(":"), "ODV"][1]
    return next((scheme for start, scheme in _SCHEMES.items() if name.startswith(start)), None)

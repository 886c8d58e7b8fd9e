"""How long a classic NetCDF file must be. The NetCDF library reads zeros past the end of one that was cut short."""

import math
from typing import BinaryIO

_TYPE_BYTES = {1: 1, 2: 1, 3: 2, 4: 4, 5: 4, 6: 8, 7: 1, 8: 2, 9: 4, 10: 8, 11: 8}
_MOST_ITEMS = 100_000  # dimensions, variables or attributes in one list
_LONGEST_NAME = 256  # the library's own limit


def promised_bytes(stream: BinaryIO, size: int) -> int:
    """Where the last value ends, by the header of CDF-1, 2 or 5. Raises ValueError if the header is damaged."""
    version = stream.read(4)[3]
    count_bytes, offset_bytes = 8 if version == 5 else 4, 4 if version == 1 else 8

    def number(length: int = count_bytes, most: float = math.inf) -> int:
        raw = stream.read(length)
        if len(raw) < length or int.from_bytes(raw, "big") > most:
            raise ValueError
        return int.from_bytes(raw, "big")

    def skip(length: int) -> None:
        if length > size:
            raise ValueError
        stream.seek(_padded(length), 1)

    def named_items() -> range:
        number(4)  # the list's tag
        return range(number(most=_MOST_ITEMS))

    def value_bytes() -> int:
        if (kind := number(4)) not in _TYPE_BYTES:
            raise ValueError
        return _TYPE_BYTES[kind]

    def skip_attributes() -> None:
        for _ in named_items():
            skip(number(most=_LONGEST_NAME))
            skip(value_bytes() * number())

    records, lengths = number(), []
    for _ in named_items():
        skip(number(most=_LONGEST_NAME))
        lengths.append(number())
    skip_attributes()
    fixed_ends, by_record = [0], []
    for _ in named_items():
        skip(number(most=_LONGEST_NAME))
        shape = [lengths[number(most=len(lengths) - 1)] for _ in range(number(most=1024))]
        skip_attributes()
        length = value_bytes() * math.prod(filter(None, shape))  # the records' dimension has the length 0
        number()  # the stated length, which overflows for a large variable
        start = number(offset_bytes)
        if shape and not shape[0]:
            by_record.append((start, length))
        else:
            fixed_ends.append(start + length)
    if not by_record or records in (0, 256**count_bytes - 1):  # the latter: "count them from the file's size"
        return max(fixed_ends)
    record = sum(_padded(length) for _, length in by_record) if len(by_record) > 1 else by_record[0][1]
    return max(*fixed_ends, *(start + (records - 1) * record + length for start, length in by_record))


def _padded(length: int) -> int:
    return length + -length % 4

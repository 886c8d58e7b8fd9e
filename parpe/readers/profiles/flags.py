"""Quality flags: which columns hold them, and which of their values condemn a measurement."""

import re
from collections.abc import Sequence

import numpy as np

from parpe.arrays import Array
from parpe.remarks import Remarks

_MARK = r"(?:qc|qf|qv|qa|flags?|flg|quality|qual)(?:[\s_.-]*(?:flags?|code|control|agg|w))*"
_BAD_WORDS = re.compile(
    r"bad|fail|suspect|question|doubt|dubious|reject|invalid|missing|erroneous|spike|unusable|not.?(ok|good)"
)
# The flags that condemn, in the schemes of WOCE; Argo, SeaDataNet and QARTOD; ODV itself; and the World Ocean Database.
SCHEMES = {"woce": set("3459"), "argo": set("349"), "odv": set("48"), "wod": set("123456789")}


def flagged_name(heading: str) -> str | None:
    """The name of the column whose flags this one holds. Empty if it names none, and None if it holds no flags."""
    name = re.sub(r"\s*[(\[].*", "", heading.strip()[:200])
    for pattern in (rf"(){_MARK}(?:[:.].*)?", rf"(.+?)[\s_.-]*{_MARK}", rf"{_MARK}[\s_.-]+(.+)"):
        if match := re.fullmatch(pattern, name, re.I):
            return match[1]
    return None


def means_bad(word: str) -> bool:
    return bool(_BAD_WORDS.search(word.lower()))


def condemned(flags: Sequence[str], scheme: str | None = None) -> Array:
    """Which of these flags condemn their values.

    Without a scheme the flags tell it: where 0 is the rule, all else is bad; and 3, 4 and 9 are bad in all the others.
    """
    kinds, index, counts = np.unique(np.array(flags, str), return_inverse=True, return_counts=True)
    codes = [re.sub(r"^(\d)[.,]0*(e\+?0+)?$", r"\1", kind.strip().lower()) for kind in kinds]
    codes = [{"false": "0", "true": "1"}.get(code, code) for code in codes]
    digits = {code: count for code, count in zip(codes, counts) if re.fullmatch(r"\d", code)}
    if scheme:
        bad = SCHEMES[scheme]
    elif max(digits, key=lambda code: digits[code], default="") == "0":
        bad = SCHEMES["wod"]
    else:
        bad = SCHEMES["argo"] | ({"0"} if set(digits) == {"0", "1"} else set())
    return np.array([code in bad or means_bad(code) or code == "-9.990e-29" for code in codes], bool)[index]


def without(values: Array, bad: Array, name: str, remarks: Remarks) -> Array:
    """With NaN where they are flagged."""
    if count := int(np.sum(bad & np.isfinite(values))):
        remarks.note(f"{count} of the {np.isfinite(values).sum()} values of {name} are left out by their quality flags")
    return np.where(bad, np.nan, values)

"""The true heading in an NMEA 0183 sentence: HDT, THS, or Unicore's HPR, from any talker."""

from __future__ import annotations

import functools
import math
import operator
import re

_SENTENCE = re.compile(r"\$(?P<body>[A-Z]{2}(?P<kind>HDT|THS|HPR),[^*]*)(\*(?P<checksum>[0-9A-Fa-f]{2}))?")
# Where the heading is, and which field must hold what: true north, a measured heading, or a fixed solution.
_FIELDS = {"HDT": (1, 2, "T"), "THS": (1, 2, "A"), "HPR": (2, 5, "4")}


def heading_in(sentence: str) -> float | None:
    """Return degrees clockwise from true north, NaN where they are invalid, or None for a sentence of another kind."""
    if not (found := _SENTENCE.search(sentence)):
        return None
    checksum = functools.reduce(operator.xor, map(ord, found["body"]))
    fields, (heading, flag, valid) = found["body"].split(","), _FIELDS[found["kind"]]
    try:
        return (
            float(fields[heading])
            if int(found["checksum"] or "", 16) == checksum and fields[flag] == valid
            else math.nan
        )
    except (IndexError, ValueError):
        return math.nan

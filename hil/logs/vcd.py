"""Value change dumps, as simulators and logic analysers write them."""

import re
from array import array
from collections.abc import Iterator
from itertools import takewhile

import numpy as np

from profile_gen import InputError
from profile_gen.units import parse_quantity

from ..trace import Trace, Unreadable
from .capture import Wire, capture_trace, wire_names
from .source import Source


def recognises(head: str) -> bool:
    return re.search(r"^\s*\$(timescale|var|scope)\b", head, re.MULTILINE) is not None


def read(source: Source) -> Trace:
    with source.open_text() as file:
        words = (word for line in file if line.endswith("\n") for word in line.split())
        scale, codes = _header(words)
        wanted = [codes[name] for name in wire_names(source, codes)]
        changes = {code: array("d") for code in wanted}
        now = 0
        for word in words:
            level, code = word[0], word[1:]
            if level == "#":
                if not code.isdecimal() or len(code) > 30 or int(code) < now:
                    raise Unreadable(f"The VCD file has the time {word[:40]!r} after #{now}.")
                now = int(code)
            elif word == "$comment":
                _section(words)
            elif level in "bBrR":
                level, code = word[-1], next(words, "")
            if level in "01" and code in changes:
                changes[code].extend((now * scale, int(level)))
    step, direction = (Wire(*np.frombuffer(changes[code]).reshape(-1, 2).T) for code in wanted)
    return capture_trace(source, step, direction, now * scale)


def _section(words: Iterator[str]) -> list[str]:
    return list(takewhile("$end".__ne__, words))


def _header(words: Iterator[str]) -> tuple[float, dict[str, str]]:
    """The time scale, and each variable's code by its full name."""
    timescale, scopes, codes = "", [], {}
    for word in words:
        body = _section(words) if word.startswith("$") else []
        if word == "$timescale":
            timescale = " ".join(body)
        elif word == "$scope":
            scopes.append("".join(body[1:]))
        elif word == "$upscope":
            scopes = scopes[:-1]
        elif word == "$var" and len(body) >= 4:
            codes[".".join([*scopes, " ".join(body[3:])])] = body[2]
        elif word == "$enddefinitions":
            break
    try:
        scale = parse_quantity(timescale, "s")
    except InputError:
        scale = 0.0
    if not 0 < scale <= 100:
        raise Unreadable(f"The VCD file has no usable $timescale: {timescale[:40]!r}.")
    return scale, codes

"""Finding the table in a CSV file, as spreadsheets, oscilloscopes and scripts save it."""

import csv
import math
import re
from array import array
from collections import Counter, deque
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field
from datetime import UTC, datetime
from itertools import chain, islice
from typing import TextIO

from profile_gen import InputError
from profile_gen.units import parse_unit

from ..trace import MAX_SAMPLES, Unreadable

HEAD_LINES = 2000
_DELIMITERS = "\t;,| "
_NUMERIC = re.compile(
    r"[-+−(]?[.,]?\d[\d.,'’ \u00a0\u202f]*([eE][-+]?\d+)?\)?|(\d{4}-\d\d-\d\d[T ])?\d+:\d\d:\d\d.*"
)
_TWO_WAYS = re.compile(r"[-+−]?[1-9]\d{0,2}[.,]\d{3}")
_BRACKETED = re.compile(r"(.*?)\s*(?:[\[(]([^\])]*)[\])]|(?:\s/\s?|\sin\s)(.+))")
_TIDY = str.maketrans({"−": "-", "'": None, "’": None, " ": None, "\u00a0": None, "\u202f": None})


@dataclass(frozen=True)
class Column:
    title: str  # as it is written
    name: str  # without its unit
    unit: str | None


@dataclass
class Sheet:
    columns: list[Column]
    subtitles: list[str]  # the row under the header, if that holds units
    skipped: Counter[str] = field(default_factory=Counter)
    _lines: Iterator[str] = field(default_factory=lambda: iter(()))
    _delimiter: str = ","
    _sample: list[list[str]] = field(default_factory=list)

    def read(
        self, wanted: list[int], remark: tuple[int, Callable[[int, str], None]] | None = None
    ) -> list["array[float]"]:
        """The numbers of these columns, with NaN for an empty cell. The first must not be empty.

        `remark` is a column of text, and what to call with the row's number and any text in it.
        """
        comma = _decimal_comma(self._sample, self._delimiter, wanted)
        numbers = [array("d") for _ in wanted]
        for row in self._whole_rows(wanted):
            try:
                values = [_number(row[index], comma) if index < len(row) else math.nan for index in wanted]
            except ValueError:
                values = [math.nan]
            if math.isnan(values[0]):
                self.skipped["rows that hold no number were skipped"] += any(map(str.strip, row))
                continue
            if remark and remark[0] < len(row) and row[remark[0]]:
                remark[1](len(numbers[0]), row[remark[0]])
            for column, value in zip(numbers, values, strict=True):
                column.append(value)
            if len(numbers[0]) > MAX_SAMPLES:
                raise InputError(f"the recording has more than the limit of {MAX_SAMPLES:,} rows")
        return numbers

    def _whole_rows(self, wanted: list[int]) -> Iterator[list[str]]:
        """A last line with no line end is kept only if its cells are as long as those before it."""
        recent: deque[list[str]] = deque(maxlen=20)
        for line in self._lines:
            row = _split(line, self._delimiter)
            if not line.endswith("\n") and len(row) - 1 <= max(wanted):
                usual = max((len(old[len(row) - 1]) for old in recent if len(old) >= len(row) > 0), default=0)
                if row and (len(row) - 1 < max(wanted) or len(row[-1]) < usual):
                    self.skipped["last line that may be cut off was skipped"] += 1
                    return
            recent.append(row)
            yield row


def open_sheet(file: TextIO) -> Sheet:
    """The header is the last full row of words above the numbers, or the one before it if that has units."""
    lines: Iterator[str] = iter(lambda: file.readline(1 << 16), "")
    head = list(islice(lines, HEAD_LINES))
    delimiter = max(_DELIMITERS, key=lambda each: _tabular(head, each))
    rows = [[cell.strip() for cell in _split(line, delimiter)] for line in head]
    first = _first_of_the_numbers(rows)
    width = sum(map(bool, rows[first]))
    above = [row for row in rows[:first] if sum(map(bool, row)) >= min(width, 2)][-2:]
    subtitles = above.pop() if len(above) == 2 and _are_units(above[1]) else []
    titles = above[-1] if above else [str(number + 1) for number in range(len(rows[first]))]
    units = chain(subtitles, [""] * len(titles))
    columns = [_column(title.lstrip("#% "), unit) for title, unit in zip(titles, units, strict=False)]
    return Sheet(columns, subtitles, Counter(), chain(head[first:], lines), delimiter, rows[first:])


def _first_of_the_numbers(rows: list[list[str]]) -> int:
    """Where three rows of numbers begin, or the spoilt rows just above them. A channel's number is no value."""
    filled = [index for index, row in enumerate(rows) if any(row)]
    runs = (
        place for place in range(len(filled)) if all(_is_data(rows[i]) for i in filled[place : place + 3])
    )
    if (place := next(runs, None)) is None:
        raise Unreadable("The file holds no table of numbers, and is in no other known format.")
    while place > 1 and rows[filled[place - 1]][0] != "Sequence":
        if not any(_NUMERIC.fullmatch(cell) and len(cell) > 2 for cell in rows[filled[place - 1]]):
            break
        place -= 1
    return filled[place]


def _split(line: str, delimiter: str) -> list[str]:
    """Each line is read alone, so that a stray quotation mark cannot swallow those after it."""
    line = line.rstrip("\n")
    if delimiter == " ":
        line = line.lstrip("#% ")  # NumPy and Octave write the header as a comment
    if '"' in line:
        return next(csv.reader([line.replace("\0", "")], delimiter=delimiter, skipinitialspace=True), [])
    return line.split(None if delimiter == " " else delimiter)


def _is_data(row: Iterable[str]) -> bool:
    cells = [cell for cell in map(str.strip, row) if cell]
    numbers = sum(bool(_NUMERIC.fullmatch(cell)) or cell.lower() == "nan" for cell in cells)
    return (numbers >= 2 and cells[0] != "Sequence") or numbers == len(cells) == 1  # Rigol's row of units


def _tabular(head: list[str], delimiter: str) -> bool:
    """Whether this delimiter cuts most lines into several cells. A comma may be a decimal one, so it ranks low."""
    rows = [_split(line, delimiter) for line in head[-200:] if line.strip(" \t,;|\n")]
    return sum(len(row) > 1 and _is_data(row) for row in rows) > len(rows) / 4


def _unit(text: str) -> str | None:
    try:
        parse_unit(text)
    except InputError:
        return None
    return text


def _are_units(row: list[str]) -> bool:
    cells = [cell.strip("[]() ") for cell in row if cell]
    return any(
        _unit(cell) or cell.lower() in ("v", "volt", "sequence") for cell in cells if not cell.isdecimal()
    )


def _column(title: str, subtitle: str) -> Column:
    if subtitle:
        return Column(title, title, subtitle.strip("[]() "))
    if match := _BRACKETED.fullmatch(title):
        return Column(title, match[1].rstrip("_"), match[2] or match[3])
    words = re.split(r"[_ /]", title)
    for count in (2, 1):
        spellings = ("/".join(words[-count:]), "*".join(words[-count:]))
        unit = spellings[words[-1].lower() == "m"]  # N_m is a product, and mm_s a quotient
        if len(words) > count and not words[-1].isdecimal() and _unit(unit):
            return Column(title, "_".join(words[:-count]), unit)
    return Column(title, title, None)


def _decimal_comma(sample: list[list[str]], delimiter: str, wanted: list[int]) -> bool:
    """Which mark is the decimal one, by the numbers that can be read only one way."""
    cells = [
        row[index]
        for row in sample
        for index in wanted
        if index < len(row) and _NUMERIC.fullmatch(row[index])
    ]
    votes: Counter[str] = Counter()
    for cell in cells:
        marks = re.findall("[.,]", cell)
        if marks and not _TWO_WAYS.fullmatch(cell) and marks.count(marks[-1]) == 1:
            votes[marks[-1]] += 1
    doubtful = next((cell for cell in cells if "," in cell), None)
    if not votes and doubtful and delimiter != ";":
        raise Unreadable(
            f"The comma in {doubtful!r} could be a decimal mark or a thousands mark. Save with decimal points."
        )
    return votes[","] > votes["."] if votes else doubtful is not None


def _number(cell: str, decimal_comma: bool) -> float:
    if not decimal_comma:
        try:
            return float(cell)
        except ValueError:
            pass
    if not (cell := cell.strip()):
        return math.nan
    if ":" in cell:
        return _clock_time(cell.replace(",", "."))
    cell, (decimal, thousands) = cell.translate(_TIDY), ",." if decimal_comma else ".,"
    if cell.startswith("(") and cell.endswith(")"):
        cell = "-" + cell[1:-1]
    if thousands in cell and re.fullmatch(
        rf"[-+]?[1-9]\d{{0,2}}([{thousands}]\d{{3}})+([{decimal}]\d*)?", cell
    ):
        cell = cell.replace(thousands, "")
    return float(cell.replace(",", "."))


def _clock_time(cell: str) -> float:
    if match := re.fullmatch(r"(\d+):(\d\d):(\d\d\.?\d*)", cell):
        return int(match[1]) * 3600 + int(match[2]) * 60 + float(match[3])
    moment = datetime.fromisoformat(cell)
    return (moment.replace(tzinfo=moment.tzinfo or UTC) - datetime(2020, 1, 1, tzinfo=UTC)).total_seconds()

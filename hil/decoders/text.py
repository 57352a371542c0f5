"""Text lines, as Arduino's serial plotter and Teleplot read them.

millis:1200,pos:31.5        1200 31.5  (the labels are then 1 and 2)
>pos:31.5                   >pos:1200:31.5;1205:32.2§mm|g  (with times in milliseconds)
"""

import re

from ..protocol import Packet
from ..recorder import Recorder
from ..signals import Signal, Signals, find_name, listing, scale_of
from .base import SignalDecoder, Unwrapper

MAX_LINE = 4096
_NUMBER = r"[-+]?(?:(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?|nan|inf)"
_FIELD = re.compile(rf"(?:([^\s,;:=]+) ?[:=] *)?({_NUMBER})")
_PLOTTER = re.compile(rf"(?:(?>{_FIELD.pattern})(?:[\s,;]+|$))++")
_TELEPLOT = re.compile(rf">([^:|]+):((?:(?:{_NUMBER}:)?{_NUMBER};?)++)(?:§([^|]*))?(?:\|.*)?")


def is_plotted(line: str) -> bool:
    """Whether a line holds labelled values, and so is no row of a CSV file."""
    line = line.strip()
    return bool(_TELEPLOT.fullmatch(line) or (line[:1].isalpha() and _PLOTTER.fullmatch(line)))


class TextDecoder(SignalDecoder):
    def __init__(self, signals: Signals, recorder: Recorder) -> None:
        super().__init__(signals.channels, recorder)
        self._pending: bytes | None = None  # None until a line has ended: listening may begin in mid-line
        self._labels: dict[str, None] = {}

    def decode(self, packet: Packet) -> None:
        *lines, rest = re.split(rb"[\r\n]", (self._pending or b"") + packet.data)
        if self._pending is None:
            if not lines:
                return
            del lines[0]
        self._pending = rest[: MAX_LINE + 1]
        for line in lines:
            self.line(
                packet.time,
                line.replace(b"\xc2\xa7", b"\xa7").decode("utf-8", "surrogateescape").replace("\udca7", "§"),
            )

    def line(self, arrival: float, line: str) -> None:
        line = line.strip() if len(line) <= MAX_LINE else "?"
        if match := _TELEPLOT.fullmatch(line):
            for point in filter(None, match[2].split(";")):
                stamp, _, value = point.rpartition(":")
                self._values(arrival, {match[1].strip(): value}, match[3], stamp)
        elif _PLOTTER.fullmatch(line):
            fields = enumerate(_FIELD.findall(line), 1)
            self._values(arrival, {label or str(place): value for place, (label, value) in fields}, None, "")
        elif line:
            self.tally["lines that hold no values were skipped"] += 1

    def _values(self, arrival: float, fields: dict[str, str], unit: str | None, stamp: str) -> None:
        if len(self._labels) < 100:
            self._labels |= dict.fromkeys(fields)
        found = {
            channel: (float(fields[label]), scale_of(channel, signal, unit))
            for channel, signal in self.channels.items()
            if (label := find_name(signal.name, fields))
        }
        if found and stamp and "time" not in found:
            if not self.stamped:
                self.channels = {**self.channels, "time": Signal("Teleplot's time")}
                self._unwrap["time"] = Unwrapper(32)
            found["time"] = float(stamp), self.channels["time"].scale or 1e-3
        self.record(arrival, found)

    def traffic(self) -> str:
        return f"The labels seen were: {listing(self._labels)}." if self._labels else super().traffic()

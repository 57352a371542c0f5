"""Building a trace as it arrives, and writing it to trace.csv on the way."""

import math
from array import array
from collections.abc import Iterable
from typing import TextIO

import numpy as np

from profile_gen import InputError

from .trace import CHANNELS, FORMAT, MAX_SAMPLES, Event, Kind, Trace

EVENT_SEPARATOR = " | "


class Recorder:
    """Values with the same time share a row. An event goes into the next row, and takes its time."""

    def __init__(self, channels: Iterable[str] = CHANNELS, stream: TextIO | None = None) -> None:
        self._names = [name for name in CHANNELS if name in set(channels)]
        self._place = {name: index + 1 for index, name in enumerate(self._names)}
        self._stream = stream
        self._rows: list[list[float]] = []  # not yet flushed: the time, the channels, the host's time
        self._cells: dict[int, str] = {}
        self._columns: dict[int, array[float]] = {}
        self._waiting: list[tuple[str, str]] = [(Kind.FORMAT, str(FORMAT))]
        self._events: list[Event] = []
        self._said: set[str] = set()
        self.count = 0
        self.time = math.nan  # of the latest row
        self.failed = False
        if stream:
            columns = [CHANNELS[name].column for name in self._names]
            stream.write(",".join(["time_s", *columns, "host_time_s", "event"]) + "\n")
            stream.flush()

    def add(self, time: float, host_time: float, channel: str, value: float) -> None:
        if (place := self._place.get(channel)) is None:
            self.once(
                channel, Kind.NOTE, f"{channel} was reported, but this test has nothing to compare it with."
            )
            return
        if not self._rows or time != self.time or not math.isnan(self._rows[-1][place]):
            self._new_row(time, host_time)
        self._rows[-1][place] = value

    def event(self, kind: Kind, text: str = "") -> None:
        self._waiting.append((kind, " ".join(text.replace("|", "/").replace('"', "'").split())))
        self.failed |= kind == Kind.FAILURE

    def once(self, topic: str, kind: Kind, text: str = "") -> None:
        """An event, unless one on this topic has been recorded before."""
        if topic not in self._said:
            self._said.add(topic)
            self.event(kind, text)

    def fail(self, cause: str, sentence: str) -> None:
        self.once(cause, Kind.FAILURE, f"{cause}; {sentence}")

    def flush(self) -> None:
        rows, cells, self._rows, self._cells = self._rows, self._cells, [], {}
        if not rows:
            return
        if self._stream:
            line = "%.7f," + "%.10g," * len(self._names) + "%.7f,"
            lines = [(line % tuple(row)).replace("nan", "") + cells.get(i, "") for i, row in enumerate(rows)]
            self._stream.write("\n".join(lines) + "\n")
            self._stream.flush()
        for index, values in enumerate(zip(*rows, strict=True)):
            if index not in self._columns and not all(map(math.isnan, values)):
                self._columns[index] = array("d", [math.nan]) * self.count
            if index in self._columns:
                self._columns[index].extend(values)
        self.count += len(rows)
        if self.count > MAX_SAMPLES:
            raise InputError(f"the trace has passed the limit of {MAX_SAMPLES:,} samples")

    def since(self, row: int) -> Trace:
        """A copy of the samples from `row` on, while recording continues."""
        return self._trace({index: column[row:] for index, column in self._columns.items()}, ())

    def finish(self) -> Trace:
        if self._waiting:
            self._new_row(0.0 if math.isnan(self.time) else self.time, math.nan)
        self.flush()
        return self._trace(self._columns, tuple(self._events))

    def _new_row(self, time: float, host_time: float) -> None:
        if self._waiting:
            texts = (f"{kind}: {text}" if text else kind for kind, text in self._waiting)
            self._cells[len(self._rows)] = f'"{EVENT_SEPARATOR.join(texts)}"'
            self._events += [Event(time, *waiting) for waiting in self._waiting]
            self._waiting = []
        self._rows.append([time, *[math.nan] * len(self._names), host_time])
        self.time = time

    def _trace(self, columns: "dict[int, array[float]]", events: tuple[Event, ...]) -> Trace:
        data = {index: np.frombuffer(column) for index, column in columns.items()}
        channels = {name: data[place] for name, place in self._place.items() if place in data}
        return Trace(data.get(0, np.zeros(0)), channels, data.get(len(self._names) + 1), events)


def parse_events(time: float, cell: str) -> list[Event]:
    """The events in one cell of trace.csv."""
    parts = (part.partition(": ") for part in cell.split(EVENT_SEPARATOR))
    return [Event(time, kind.strip(), text) for kind, _, text in parts]

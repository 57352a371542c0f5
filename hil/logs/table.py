"""CSV recordings: our own trace, any table of times and positions, and Saleae's export of edges."""

import math
from dataclasses import replace

import numpy as np

from profile_gen import InputError
from profile_gen.curve import Array
from profile_gen.units import conversion

from ..recorder import parse_events
from ..signals import Signal, find_name, listing, missing, scale_of
from ..trace import CHANNELS, FORMAT, Event, Kind, Trace, Unreadable
from .capture import Wire, capture_trace, wire_names
from .sheet import Column, Sheet, open_sheet
from .source import Source

_OTHER_NAMES = {"time": ("t", "timestamp"), "position": ("pos", "x"), "velocity": ("vel", "v")}
_Picks = dict[str, tuple[int, float]]  # a column and its scale, by channel


def read(source: Source) -> Trace:
    with source.open_text() as file:
        sheet = open_sheet(file)
        titles = [column.title for column in sheet.columns]
        if {"time_s", "host_time_s", "event"} <= set(titles):
            trace = _own(sheet, titles)
        elif source.signals.step:
            trace = _edges(source, sheet)
        else:
            trace = _foreign(source, sheet)
    notes = (Event(0.0, Kind.NOTE, f"{count:,} {what}.") for what, count in sheet.skipped.items() if count)
    return replace(trace, events=(*trace.events, *notes))


def _own(sheet: Sheet, titles: list[str]) -> Trace:
    names = [name for name, quantity in CHANNELS.items() if quantity.column in titles]
    wanted = [
        titles.index(title) for title in ("time_s", "host_time_s", *(CHANNELS[name].column for name in names))
    ]
    remarks: list[tuple[int, str]] = []
    columns = sheet.read(wanted, (titles.index("event"), lambda row, text: remarks.append((row, text))))
    time, host_time, *values = (np.frombuffer(column) for column in columns)
    events = [event for row, text in remarks for event in parse_events(float(time[row]), text)]
    for event in events:
        if event.kind == Kind.FORMAT and event.text != str(FORMAT):
            raise Unreadable(
                f"The trace is in format {event.text}, but this version reads format {FORMAT}. Upgrade."
            )
    return Trace(time, dict(zip(names, values, strict=True)), host_time, tuple(events))


def _edges(source: Source, sheet: Sheet) -> Trace:
    titles = [column.title for column in sheet.columns]
    index, scale = _time_column(source, sheet)
    wanted = [index, *(titles.index(name) for name in wire_names(source, titles))]
    time, *levels = (np.frombuffer(column) for column in sheet.read(wanted))
    if not time.size or not np.isfinite(time).all() or (np.diff(time) < 0).any():
        raise Unreadable("The capture is empty, or its time runs backwards.")
    known = [np.isfinite(level) for level in levels]
    # An oscilloscope gives volts, so the threshold lies halfway to the highest level on either wire.
    threshold = max(float(level[ok].max(initial=0)) for level, ok in zip(levels, known, strict=True)) / 2
    step, direction = (
        Wire(time[ok] * scale, (level[ok] > threshold).astype(float))
        for level, ok in zip(levels, known, strict=True)
    )
    return capture_trace(source, step, direction, float(time[-1]) * scale)


def _foreign(source: Source, sheet: Sheet) -> Trace:
    given = source.signals.channels
    picks: _Picks = {"time": _time_column(source, sheet)}
    for channel in CHANNELS:
        if channel in given:
            picks[channel] = _named(sheet, channel, given[channel])
        elif set(given) <= {"time"} and (found := _by_header(sheet, channel)):
            picks[channel] = found
    if len(picks) == 1 and (found := _only(sheet, "m")):
        picks["position"] = found
    if len(picks) == 1:
        raise Unreadable(
            "No column is plainly a position with its unit, as position_mm or Position (mm) would be. "
            f"Name it in [signals]. The columns are: {listing(column.title for column in sheet.columns)}."
        )
    columns = sheet.read([index for index, _ in picks.values()])
    data = {
        channel: _unwrapped(np.frombuffer(column), given[channel].bits if channel in given else None) * scale
        for (channel, (_, scale)), column in zip(picks.items(), columns, strict=True)
    }
    time = data.pop("time")
    for channel, values in data.items():
        sheet.skipped[f"rows have no {channel}"] += int(np.isnan(values).sum())
    if time.size > 1 and (time[1:] <= time[:-1]).all():  # newest first
        time, data = time[::-1], {channel: values[::-1] for channel, values in data.items()}
    if time.size and 1e6 < abs(time[0]) < math.inf:  # a date: count from the first row
        time = time - time[0]
    events = [
        Event(0.0, Kind.DOUBT, f"The column {given[channel].name!r} holds no number.")
        for channel, values in data.items()
        if channel in given and np.isnan(values).all()
    ]
    if "time" in given and (back := time[1:] < time[:-1] - 0.25).any():
        sentence = (
            f"The time jumps back at {time[back.argmax()]:.3f} s. Likely cause: a reset. "
            "If the counter only wrapped, give signals.time_bits."
        )
        events.append(Event(float(time[back.argmax()]), Kind.FAILURE, f"reset; {sentence}"))
    return Trace(time, data, None, tuple(events))


def _time_column(source: Source, sheet: Sheet) -> tuple[int, float]:
    if signal := source.signals.channels.get("time"):
        return _named(sheet, "time", signal)
    titles = [column.title.lower() for column in sheet.columns]
    if (
        "increment" in titles[: len(sheet.subtitles)]
    ):  # Rigol numbers its samples, and gives their interval once
        try:
            return 0, float(sheet.subtitles[titles.index("increment")])
        except ValueError:
            pass
    if found := _by_header(sheet, "time") or _only(sheet, "s"):
        return found
    raise Unreadable(
        "No column is plainly a time with its unit, as time_s or Time [ms] would be. Give signals.time and "
        f"signals.time_scale. The columns are: {listing(column.title for column in sheet.columns)}."
    )


def _named(sheet: Sheet, channel: str, signal: Signal) -> tuple[int, float]:
    for names in ([column.title for column in sheet.columns], [column.name for column in sheet.columns]):
        if (name := find_name(signal.name, names)) and names.count(name) == 1:
            index = names.index(name)
            return index, scale_of(channel, signal, sheet.columns[index].unit)
    raise Unreadable(missing(signal.name, (column.title for column in sheet.columns)))


def _by_header(sheet: Sheet, channel: str) -> tuple[int, float] | None:
    names = (channel, *_OTHER_NAMES.get(channel, ()))
    unit = "s" if channel == "time" else CHANNELS[channel].unit
    return _only(sheet, unit, names)


def _only(sheet: Sheet, unit: str, names: tuple[str, ...] = ()) -> tuple[int, float] | None:
    """The column in such a unit, and with one of these names, if there is exactly one."""
    named = (
        (index, _scale(column, unit))
        for index, column in enumerate(sheet.columns)
        if not names or column.name.lower().replace(" ", "_") in names
    )
    found = [(index, scale) for index, scale in named if not math.isnan(scale)]
    return found[0] if len(found) == 1 else None


def _scale(column: Column, unit: str) -> float:
    try:
        return conversion(column.unit or "", unit)
    except InputError:
        return math.nan


def _unwrapped(values: Array, bits: int | None) -> Array:
    if bits is None:
        return values
    values, known = values.copy(), np.isfinite(values)
    values[known] = np.unwrap(values[known], period=2.0**bits)
    return values

"""From the edges of a step and direction capture to a trace, with the driver's timings checked."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np

from firmware_export import Driver
from profile_gen.curve import Array

from ..signals import find_name, listing, missing
from ..trace import Event, Kind, Trace, Unreadable
from .source import Source

MAX_FILLERS = 2_000_000


@dataclass(frozen=True)
class Wire:
    """A logic level from each of `times` on. The first entry is the level at the capture's beginning."""

    times: Array
    levels: Array

    def edges(self, level: int | None = None) -> Array:
        changed = np.flatnonzero(np.diff(self.levels)) + 1
        return self.times[changed if level is None else changed[self.levels[changed] == level]]


def wire_names(source: Source, names: Iterable[str]) -> tuple[str, str]:
    """The step and the direction among a capture's channels."""
    names, signals = list(names), source.signals
    if signals.step is None or signals.direction is None:
        raise Unreadable(f"Name signals.step and signals.direction. The signals are: {listing(names)}.")
    found = []
    for wanted in (signals.step, signals.direction):
        spellings = (find_name(prefix + wanted, names) for prefix in ("", "Channel ", "D"))
        if (name := next(filter(None, spellings), None)) is None:
            raise Unreadable(missing(wanted, names))
        found.append(name)
    return found[0], found[1]


def capture_trace(source: Source, step: Wire, direction: Wire, end: float, resolution: float = 0.0) -> Trace:
    """`resolution` is the capture's sample interval, if its edges are not exact."""
    length = source.signals.step_length or (source.schedule.step if source.schedule else None)
    if length is None:
        raise Unreadable("Give signals.position_scale, the travel of one step.")
    rises = step.edges(1)
    if not rises.size or not direction.times.size:
        raise Unreadable("The capture holds no step pulse, or no direction level.")
    ways = 2 * direction.levels[np.maximum(np.searchsorted(direction.times, rises, "right") - 1, 0)] - 1
    counts = np.concatenate([[0.0], np.cumsum(ways)])
    # A step fires as the law passes the middle between two counts. In a long pause the count itself holds.
    begin = float(step.times[0])
    spacing = max(min(1e-3, (end - begin) / 20_000), (end - begin) / MAX_FILLERS, 1e-9)
    fillers = np.append(np.arange(begin, end, spacing), end)
    after = np.searchsorted(rises, fillers, "right")
    paused = np.diff(np.concatenate([[-np.inf], rises, [np.inf]]))[after] > spacing
    time = np.concatenate([rises, fillers[paused]])
    position = np.concatenate([counts[1:] - ways / 2, counts[after[paused]]])
    order = np.argsort(time, kind="stable")
    note = (
        f"The capture holds {rises.size:,} steps over {np.ptp(counts) * abs(length) * 1e3:.6g} mm, "
        f"and ends {counts[-1]:+,.0f} steps from where it began."
    )
    events = [Event(begin, Kind.NOTE, note)]
    if source.schedule and source.schedule.driver:
        events += _timing_events(source.schedule.driver, step, direction, resolution)
    else:
        events.append(
            Event(begin, Kind.NOTE, "Pulse timings are not checked, since no stepper.driver is given.")
        )
    return Trace(time[order], {"position": position[order] * length}, None, tuple(events))


def _timing_events(driver: Driver, step: Wire, direction: Wire, resolution: float) -> Iterator[Event]:
    rises, falls, turns = step.edges(1), step.edges(0), direction.edges()
    rules = (
        ("step pulse", rises, falls, driver.pulse_high),
        ("low time between pulses", falls, rises, driver.pulse_low),
        ("direction set-up", turns, rises, driver.direction_setup),
        ("direction hold", rises, turns, driver.direction_hold),
    )
    for name, starts, ends, least in rules:
        following = np.searchsorted(ends, starts, "right" if name == "direction hold" else "left")
        starts, following = starts[following < ends.size], following[following < ends.size]
        if not starts.size:
            continue
        spans = ends[following] - starts
        shortest, when = float(spans.min()), float(starts[spans.argmin()])
        finding = f"The shortest {name} is {shortest * 1e6:.4g} µs, at {when:.6f} s; "
        finding += f"the driver needs {least * 1e6:.4g} µs."
        slack = 4 * np.spacing(abs(when))
        if shortest + resolution < least - slack:
            yield Event(when, Kind.FAILURE, f"pulse timing; {finding}")
        elif shortest < least - slack:
            yield Event(when, Kind.DOUBT, f"{finding} The capture is too coarse to tell.")
        else:
            yield Event(when, Kind.NOTE, finding)

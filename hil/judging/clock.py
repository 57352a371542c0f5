"""The controller's time stamps against the bench's clock.

Delivery is never early, only late by varying amounts. So the least delay in each part of the run lies on
a line, and that line's slope is the ratio of the two clocks.
"""

import math

import numpy as np

from profile_gen.curve import Array

from ..trace import Kind, Trace, time_of

PARTS = 8


def earliest_line(x: Array, arrival: Array) -> tuple[float, float, float]:
    """The slope and intercept of the earliest arrivals against `x`, and the slope's uncertainty."""
    if x.size < 2 * PARTS or not x[-1] > x[0]:
        return 1.0, 0.0, math.inf
    slope, parts = (
        float((arrival[-1] - arrival[0]) / (x[-1] - x[0])),
        np.array_split(np.arange(x.size), PARTS),
    )
    for _ in range(4):
        delay = arrival - slope * x
        earliest = np.array([part[delay[part].argmin()] for part in parts])
        slope, intercept = (float(value) for value in np.polyfit(x[earliest] - x[0], arrival[earliest], 1))
    scatter = np.abs(arrival[earliest] - intercept - slope * (x[earliest] - x[0])).max()
    return slope, intercept - slope * float(x[0]), float(3 * scatter / np.ptp(x[earliest]))


def stamp_rate(trace: Trace) -> tuple[float, float]:
    """The controller's seconds in one of the bench's, and how uncertain that is."""
    if trace.host_time is None or not np.isfinite(host := trace.host_time).any():
        return 1.0, 0.0
    freshest = np.flatnonzero(np.isfinite(host) & np.append(host[1:] != host[:-1], True))  # of each batch
    if (started := time_of(trace, Kind.STARTED)) is not None:
        freshest = freshest[trace.time[freshest] >= started]
    if not freshest.size:
        return 1.0, math.inf
    freshest = freshest[:: freshest.size // 200_000 + 1]
    slope, _, uncertainty = earliest_line(trace.time[freshest], host[freshest] - host[freshest[0]])
    return (1 / slope, uncertainty / slope) if slope > 0 else (1.0, math.inf)


def evened_out(arrival: Array) -> tuple[Array, float]:
    """When evenly spaced samples with no stamps were taken, and how late any of them may have come.

    No sample is moved to before the previous batch, less one sample interval.
    """
    index = np.arange(arrival.size, dtype=float)
    slope, intercept, uncertainty = earliest_line(index, arrival)
    waits = np.diff(arrival, prepend=arrival[0])
    if math.isinf(uncertainty):
        return arrival, float(waits.max())
    opens = np.where(waits > slope / 4, arrival - waits, -np.inf)
    time = np.clip(intercept + slope * index, np.maximum.accumulate(opens) - slope, arrival)
    return np.maximum.accumulate(time), float(waits.max())

"""Whether a trace has seen enough of the motion to vouch for it."""

from collections.abc import Iterator

import numpy as np

from profile_gen.curve import Array

from ..trace import CHANNELS, shown
from .comparison import Comparison
from .expectation import Expectation

SAMPLES_PER_RAMP = 5
SAMPLES_PER_STROKE = 15


def usual_gap(time: Array) -> float:
    return float(np.ptp(time)) / max(time.size - 1, 1)


def too_little(expectation: Expectation, time: Array, started: bool) -> str | None:
    """Why these samples cannot even be aligned. A known start makes half a stroke enough for that."""
    least = expectation.middle_of(0) if started and expectation.ramps else expectation.period / 2
    span = float(np.ptp(time)) if time.size else 0.0
    if time.size < 2 * SAMPLES_PER_STROKE or span < least:
        return (
            f"The trace holds {time.size:,} samples over {span:.3g} s. "
            f"A verdict needs a whole cycle of {expectation.period:.4g} s, finely sampled."
        )
    gaps = np.diff(time[:100_000])
    typical = float(np.median(gaps[gaps > 0])) if gaps.any() else 0.0
    if typical > expectation.period / 2 / SAMPLES_PER_STROKE * 1.001:
        return (
            f"Samples come {typical * 1e3:.3g} ms apart, too few to follow the motion. "
            f"Sample at {SAMPLES_PER_RAMP / expectation.grid.ramp_time:.3g} Hz or more."
        )
    return None


def judged_span(comparison: Comparison) -> tuple[float, float]:
    """The part of the law's time in which the trace saw the axis running."""
    fit, half = comparison.alignment, comparison.expectation.period / 2
    first, last = fit.law_time(comparison.time[[0, -1]])
    last += usual_gap(comparison.time) * fit.rate
    if fit.start is not None:
        first = max(first, fit.start * half)
    if (
        fit.stop is not None
        and (motion := comparison.expectation.motion)
        and last >= fit.stop * half - motion.dwell
    ):
        last = fit.stop * half
    return float(first), float(last)


def gaps_in(comparison: Comparison, leading: Comparison) -> Iterator[str]:
    """The gap that is furthest past its limit, if any is, while the leading channel ran."""
    expectation, fit = comparison.expectation, comparison.alignment
    half, ramp = expectation.period / 2, expectation.grid.ramp_time
    first, last = judged_span(leading)
    first = first - expectation.grid.lead * (fit.start is not None)
    ends = fit.law_time(leading.time[[0, -1]]).clip(first, last + expectation.grid.lead)
    edges = np.concatenate([ends[:1], fit.law_time(comparison.time), ends[1:]])
    edges.clip(*ends, out=edges)
    finest = min(ramp / SAMPLES_PER_RAMP, half / SAMPLES_PER_STROKE)
    long = np.flatnonzero(np.diff(edges) > finest * 1.001)
    begin, length = edges[long], edges[long + 1] - edges[long]
    limit = np.full(long.size, half / SAMPLES_PER_STROKE)
    if motion := expectation.motion:
        into, slack = begin % half, finest / 100
        cruising = (into >= ramp - slack) & (into + length <= motion.stroke_time - ramp + slack)
        resting = (into >= motion.stroke_time - slack) & (into + length <= half + slack)
        limit[~(cruising | resting)] = finest
    if (over := length > limit * 1.001).any():
        worst = int((length / limit).argmax())
        time = fit.trace_time(float(begin[worst]))
        yield (
            f"The {comparison.channel} samples leave {int(over.sum()):,} gaps that are too long. The worst is "
            f"{length[worst] * 1e3:.4g} ms from {time:.3f} s, {comparison.phase_at(time + length[worst] / 2)}; "
            f"the limit there is {limit[worst] * 1e3:.3g} ms."
        )


def too_wide(comparison: Comparison) -> str | None:
    """A tube that a wholly different motion would fit in proves nothing."""
    curve, expectation = comparison.curve, comparison.expectation
    size = curve.gain or float(np.ptp(curve.values) if curve.free_zero else np.abs(curve.values).max())
    if curve.tolerance < size / 8 and expectation.time_tolerance < expectation.period / 16:
        return None
    return (
        f"The tolerances, {shown(comparison.channel, curve.tolerance)} and {expectation.time_tolerance * 1e3:.4g} ms, "
        f"are too wide to show this motion. Keep them under {shown(comparison.channel, size / 8)} and "
        f"{expectation.period / 16 * 1e3:.4g} ms."
    )


def unused_tolerances(comparisons: list[Comparison]) -> Iterator[str]:
    """To give a channel a tolerance is to ask for its test."""
    expectation = comparisons[0].expectation
    for channel in CHANNELS:
        judged = any(each.curve is expectation.curves.get(channel) for each in comparisons)
        # The position's tolerance is also the default for the trolley's, so it may stand alone.
        if channel != "position" and getattr(expectation.tolerances, channel) is not None and not judged:
            yield f"A tolerance is given for {channel}, but no {channel} was judged."

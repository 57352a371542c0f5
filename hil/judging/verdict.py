"""The verdict. A pass has to be earned: it needs the motion seen, and neither a failure nor a doubt."""

import math
from dataclasses import dataclass, field, replace

import numpy as np

from profile_gen.curve import Array

from ..trace import Kind, Trace, events_of, series, shown, time_of
from . import coverage
from .clock import evened_out, stamp_rate
from .comparison import Comparison
from .diagnosis import diagnose
from .expectation import Expectation
from .fitting import Fitter, Start, follower, start_of


@dataclass(frozen=True)
class Verdict:
    """`verdict` is "pass", "fail" or "inconclusive", and `reasons` says why it is not a pass.

    `cause` names the likely cause of a failure, and `channels` those that were judged.
    A figure that could not be measured is None.
    """

    verdict: str
    reasons: tuple[str, ...] = ()
    notes: tuple[str, ...] = ()
    cause: str | None = None
    max_position_error: float | None = None
    clock_error_ppm: float | None = None
    cycles: float | None = None
    samples: int = 0
    first_violation_time: float | None = None
    missed_deadlines: int | None = None
    channels: tuple[str, ...] = ()
    _comparisons: tuple[Comparison, ...] = field(default=(), repr=False, compare=False)

    @property
    def passed(self) -> bool:
        return self.verdict == "pass"

    def __bool__(self) -> bool:
        """So that a bare `assert verdict` cannot pass a failure."""
        return self.passed

    def __str__(self) -> str:
        return " ".join([f"{self.verdict.capitalize()}.", *self.reasons])


def judge(trace: Trace, expectation: Expectation, *, skip: float = 0.0, host_clock: bool = True) -> Verdict:
    """`skip` leaves out the first seconds. `host_clock` holds the controller's stamps to the bench's clock."""
    verdict = _Hearing(trace, expectation, skip, host_clock).verdict()
    if verdict.verdict != "fail" or not events_of(trace, Kind.UNSTAMPED) or not verdict._comparisons:
        return verdict
    # The link's delays may be to blame. First allow for them exactly, then generously.
    even, delay = trace.time.copy(), 0.0
    for values in trace.channels.values():
        if (reported := ~np.isnan(values)).any():
            even[reported], longest = evened_out(trace.time[reported])
            delay = max(delay, longest)
    second = _Hearing(replace(trace, time=even), expectation, skip, host_clock).verdict()
    if second.verdict != "fail":
        note = "The samples have no time stamps and came unevenly, so they were taken as evenly spaced."
        return replace(second, notes=(*second.notes, note))
    wide = replace(expectation.tolerances, time=expectation.time_tolerance + delay)
    if _Hearing(trace, replace(expectation, tolerances=wide), skip, host_clock).verdict().verdict == "fail":
        return max(verdict, second, key=lambda each: each.first_violation_time or -math.inf)
    doubt = (
        f"The samples have no time stamps and arrive up to {delay * 1e3:.3g} ms apart, which may explain their "
        "errors. Report the controller's time and name it in signals.time, or widen bench.time_tolerance."
    )
    return replace(verdict, verdict="inconclusive", reasons=(doubt,), cause=None)


class _Hearing:
    """Gathers the failures and the doubts about one trace."""

    def __init__(self, trace: Trace, expectation: Expectation, skip: float, host_clock: bool) -> None:
        self.trace, self.expectation, self.skip, self.host_clock = trace, expectation, skip, host_clock
        failures = (event.text.partition("; ") for event in events_of(trace, Kind.FAILURE))
        self.failures = [(cause, sentence or cause) for cause, _, sentence in failures]
        self.doubts = [event.text for event in events_of(trace, Kind.DOUBT)]
        self.notes = [*expectation.notes, *(event.text for event in events_of(trace, Kind.NOTE))]
        self.comparisons: list[Comparison] = []
        self.clock_error: float | None = None
        self.cycles: float | None = None

    def verdict(self) -> Verdict:
        self.check_hash()
        self.check_motion()
        errors = (each.findings.max_error for each in self.comparisons if each.channel.endswith("position"))
        first = min((each.holds_until for each in self.comparisons), default=math.inf)
        missed = (int(event.text) for event in events_of(self.trace, Kind.MISSED) if event.text.isdecimal())
        if not (self.comparisons or self.failures or self.doubts):
            self.doubts.append("No motion was seen.")
        return Verdict(
            "fail" if self.failures else "inconclusive" if self.doubts else "pass",
            tuple(sentence for _, sentence in self.failures) or tuple(self.doubts),
            (*self.notes, *(event.text for event in events_of(self.trace, Kind.DOUBT) if self.failures)),
            self.failures[0][0] if self.failures else None,
            next(errors, None),
            None if self.clock_error is None else float(self.clock_error * 1e6),
            self.cycles,
            sum(each.time.size for each in self.comparisons[:1]),
            None if math.isinf(first) else first,
            next(missed, None),
            tuple(each.channel for each in self.comparisons),
            tuple(self.comparisons),
        )

    def check_hash(self) -> None:
        if (expected := self.expectation.table_hash) is None:
            return
        for event in events_of(self.trace, Kind.HASH):
            if event.text != f"0x{expected:08X}":
                sentence = (
                    f"The controller holds table {event.text}, but this machine's is 0x{expected:08X}. "
                    "Likely cause: a stale table. Build again, and flash the controller."
                )
                self.failures.append(("stale table", sentence))
                return

    def samples(self, channel: str) -> tuple[Array, Array]:
        """The part of a channel that is to be judged."""
        time, values = series(self.trace, channel)
        if not time.size:
            return time, values
        started, stop_sent = time_of(self.trace, Kind.STARTED), time_of(self.trace, Kind.STOP_SENT)
        begin = (
            time[0] + self.skip if started is None else started + max(self.skip, self.expectation.settling)
        )
        keep = slice(
            int(np.searchsorted(time, begin)) if self.skip or self.expectation.settling else 0,
            None if self.expectation.ramps or stop_sent is None else int(np.searchsorted(time, stop_sent)),
        )
        return time[keep], np.unwrap(values[keep]) if channel == "shaft_angle" else values[keep]

    def check_motion(self) -> None:
        expectation = self.expectation
        present = [name for name in self.trace.channels if not np.isnan(self.trace.channels[name]).all()]
        self.notes += [
            f"{name} is not judged in this test." for name in present if name not in expectation.curves
        ]
        name = next((name for name in expectation.leading if name in present), None)
        if name is None:
            if not (self.failures or self.doubts):
                self.doubts.append(f"The trace holds no sample of {' or '.join(expectation.leading)}.")
            return
        for channel in present:
            time = series(self.trace, channel)[0]
            if (back := time[1:] < time[:-1]).any():
                self.doubts.append(
                    f"Time runs backwards after {time[back.argmax()]:.6g} s, so the trace is not one run."
                )
                return
        never_started = events_of(self.trace, Kind.START_SENT) and not events_of(self.trace, Kind.STARTED)
        if never_started or events_of(self.trace, Kind.IDLE):  # then standing still is no stall
            self.doubts = self.doubts or ["The controller was never running."]
            return
        time, values = self.samples(name)
        start = start_of(self.trace, name)
        if problem := coverage.too_little(expectation, time, start is not None and not self.skip):
            self.doubts.append(problem)
            return
        leading = self.check_clock(Fitter(expectation, name, time, values, start))
        self.comparisons.append(leading)
        for channel in expectation.curves:
            if channel != name and channel in present:
                time, values = self.samples(channel)
                if time.size:
                    self.comparisons.append(follower(leading, channel, time, values))
                else:
                    self.doubts.append(f"The trace holds no {channel} sample from the time that is judged.")
        self.check_coverage(leading)
        self.check_tubes(start is not None)
        if start and expectation.motion and leading.findings.first is None:
            self.check_start(leading, start)
        if start and expectation.ramps:
            self.check_rest(leading, start)

    def check_clock(self, fitter: Fitter) -> Comparison:
        """Measure the rate, and let the comparison have only as much of it as the limit allows."""
        free, tolerances = fitter.best(), self.expectation.tolerances
        fit, timed = free.alignment, self.expectation.motion is not None
        stamps, stamp_uncertainty = stamp_rate(self.trace) if self.host_clock and timed else (1.0, 0.0)
        error, limit = fit.rate * stamps - 1, tolerances.clock if timed else tolerances.mean_speed
        uncertainty = fit.rate_uncertainty + stamp_uncertainty if timed else 0.0
        explains = free.findings.outside <= free.time.size / 10 and not self.failures
        self.clock_error = error if timed and explains and math.isfinite(uncertainty) else None
        way = "fast" if error > 0 else "slow"
        if explains and abs(error) - uncertainty > limit:
            if not timed:
                sentence = f"The drive runs {abs(error):.2%} {way}; the limit is {limit:.2%}. Likely cause: its load."
                self.failures.append(("load", sentence))
            else:
                sentence = (
                    f"The motion runs {abs(error) * 1e6:,.0f} ppm {way}; the limit is {limit * 1e6:,.0f} ppm. "
                    "Likely cause: the controller's clock."
                )
                if abs(stamps - 1) > 0.05:
                    sentence += ' If it is an emulator, set bench.clock_reference = "controller".'
                self.failures.append(("clock", sentence))
        elif explains and abs(error) + uncertainty > limit:
            self.doubts.append(
                f"The clock error, {error * 1e6:,.0f} ± {uncertainty * 1e6:,.0f} ppm, is not known well enough to "
                f"hold it to {limit * 1e6:,.0f} ppm. Run more cycles."
            )
        if abs(fit.rate - 1) <= limit + abs(stamps - 1):
            return free
        return fitter.best(rate=1 + math.copysign(limit, fit.rate - 1) * explains, origin_near=fit)

    def check_coverage(self, leading: Comparison) -> None:
        first, last = coverage.judged_span(leading)
        self.cycles = max(last - first, 0.0) / self.expectation.period
        if self.cycles < 1 - 1e-4 - self.expectation.tolerances.clock:
            self.doubts.append(
                f"The trace shows {self.cycles:.2f} cycles of motion; a pass needs a whole one."
            )
        for comparison in self.comparisons:
            self.doubts += coverage.gaps_in(comparison, leading)
        if problem := coverage.too_wide(leading):
            self.doubts.append(problem)
        # The bench's own controllers stand in for a rig, and lack some of its sensors.
        unjudged = self.notes if events_of(self.trace, Kind.SIMULATED) else self.doubts
        unjudged += coverage.unused_tolerances(self.comparisons)
        if leading.alignment.stop is not None and not events_of(self.trace, Kind.STOP_SENT):
            self.notes.append("The axis stops, by its ramp, before the trace ends.")

    def check_tubes(self, started: bool) -> None:
        for comparison in self.comparisons:
            channel, findings, leading = (
                comparison.channel,
                comparison.findings,
                comparison is self.comparisons[0],
            )
            if comparison.curve.problem:
                self.failures.append(("overload", comparison.curve.problem))
            if findings.first is None or not (leading or self.comparisons[0].findings.first is None):
                continue
            time = comparison.holds_until
            error = float(comparison.values[findings.first] - comparison.expected(np.array([time]))[0])
            sentence = (
                f"The {channel} leaves the tube at {time:.3f} s, {comparison.phase_at(time)}, with an error of "
                f"{shown(channel, error)}. The worst error is {shown(channel, findings.max_error)}, against a "
                f"tolerance of {shown(channel, comparison.curve.tolerance)}; {findings.outside:,} of "
                f"{comparison.time.size:,} samples are outside."
            )
            if self.failures:
                self.failures.append((self.failures[0][0], sentence))
            else:
                cause = diagnose(comparison, leading=leading, started=started)
                self.failures.append((cause.name, f"{sentence} Likely cause: {cause.name} ({cause.detail})."))

    def check_start(self, leading: Comparison, start: Start) -> None:
        expectation, fit = self.expectation, leading.alignment
        began = fit.trace_time(expectation.start_of(fit.start or 0))
        if fit.start is None:
            began -= expectation.period * round((began - start.confirmed) / expectation.period)
        slack, most = expectation.time_tolerance, expectation.tolerances.start_delay
        if not start.earliest - slack <= began <= start.confirmed + most + slack:
            sentence = (
                f"The motion's phase puts its start {began - start.confirmed:+.3f} s from the controller's "
                f"acknowledgement; the limit is {most:.3g} s. Likely cause: a start at the wrong time or phase."
            )
            self.failures.append(("phase", sentence))
        if expectation.ramps and abs(start.rest + leading.curve.span) <= leading.curve.tolerance:
            sentence = "The axis rests a whole stroke below zero. Likely cause: reversed direction."
            self.failures.append(("reversed direction", sentence))

    def check_rest(self, leading: Comparison, start: Start) -> None:
        """A step counter must come back exactly, so a single lost step shows here."""
        step = self.expectation.step
        if (
            self.failures
            or step is None
            or leading.channel != "position"
            or not events_of(self.trace, Kind.STOPPED)
        ):
            return
        end = float(leading.expected(leading.time[-1:] + leading.expectation.period)[0])
        if off := round((float(leading.values[-1]) - end) / step):
            steps = f"{off:+,} step{'s' * (abs(off) > 1)}"
            sentence = f"The axis comes to rest {steps} from the end of its stroke. Likely cause: lost steps."
            self.failures.append(("lost steps", sentence))

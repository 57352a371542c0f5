"""One live run: connect, start, watch, stop. Every wait has an end."""

import math
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass

from . import protocol as wire
from .decoders.base import Decoder, SignalDecoder
from .decoders.own import ProtocolDecoder
from .judging.expectation import Expectation
from .judging.verdict import judge
from .links.base import Link
from .protocol import Cause, Message, State
from .trace import Kind, Unreadable

RESEND = 0.1  # seconds between repeats of a command that has not been acknowledged
SLOWEST = 100  # an emulator may run this many times slower than real time


@dataclass(frozen=True)
class Plan:
    expectation: Expectation
    cycles: int
    sample_rate: float
    skip: float
    timeout: float
    heartbeat_timeout: float
    progress: Callable[[float], object] | None = None

    @property
    def duration(self) -> float:
        return self.cycles * self.expectation.period + max(self.skip, self.expectation.settling)


class Listener:
    """Records what a controller reports, and never transmits."""

    def __init__(self, link: Link, decoder: Decoder, plan: Plan) -> None:
        self.link, self.decoder, self.plan, self.recorder = link, decoder, plan, decoder.recorder
        timely = plan.expectation.period / 40 if plan.expectation.ramps else math.inf  # for the stop's sake
        self.slice = min(0.1, timely, plan.heartbeat_timeout / 5)

    def run(self) -> None:
        decoder, recorder = self.decoder, self.recorder
        if isinstance(decoder, ProtocolDecoder):
            if not self.connect(decoder):
                return
            if not self.wait_for(lambda: not math.isnan(decoder.running_since), self.plan.timeout):
                raise Unreadable(
                    "The controller is idle, and the bench only listens. Start it yourself, or pass --allow-motion."
                )
        elif not self.wait_for(lambda: recorder.count > 0, self.plan.timeout):
            return
        if isinstance(decoder, SignalDecoder) and not decoder.stamped:
            recorder.event(Kind.UNSTAMPED)
        self.watch(recorder.time, self.plan.duration + 2 * self.plan.expectation.grid.lead + self.slice)

    def poll(self, wait: float) -> None:
        try:
            for packet in self.link.read(wait):
                self.decoder.feed(packet)
        finally:
            self.recorder.flush()

    def wait_for(self, condition: Callable[[], object], timeout: float) -> bool:
        deadline = self.link.now() + timeout
        while not condition():
            if self.link.now() > deadline:
                return False
            self.poll(self.slice)
        return True

    def connect(self, decoder: ProtocolDecoder) -> bool:
        """Whether a controller answers, and holds the right table. If not, the trace already says why."""
        self.wait_for(lambda: decoder.status, self.plan.timeout)
        return decoder.status is not None and self.plan.expectation.table_hash in (
            None,
            decoder.status.table_hash,
        )

    def watch(self, begin: float, duration: float, until: Callable[[], object] = lambda: False) -> bool:
        """Record for `duration` by the controller's clock. Returns False if the run has to end early."""
        recorder, patience = self.recorder, self.plan.timeout
        deadline = self.link.now() + SLOWEST * duration + patience
        while recorder.time < begin + duration and not until():
            latest = recorder.time
            if not self.wait_for(lambda: recorder.time > latest, patience):  # noqa: B023
                raise Unreadable(f"The controller falls silent at {latest:.3f} s.")
            if self.link.now() > deadline:
                raise Unreadable("The controller's time hardly advances. Check signals.time_scale.")
            if self.plan.progress:
                self.plan.progress(min((recorder.time - begin) / duration, 1.0))
            if self.gone_wrong():
                return False
        return True

    def gone_wrong(self) -> bool:
        return self.recorder.failed


class Driver(Listener):
    """Starts the controller, keeps it alive, and stops it whatever happens."""

    decoder: ProtocolDecoder

    def __init__(self, link: Link, decoder: ProtocolDecoder, plan: Plan) -> None:
        super().__init__(link, decoder, plan)
        self._repeating: Message | None = None
        self._sent = (-math.inf, -math.inf)  # by the bench's clock, and by the controller's
        self._looked = 0.0
        self._rows_at_looks: list[int] = []
        self._rest = math.nan
        self._guarding = False

    def run(self) -> None:
        if not self.connect(self.decoder):
            return
        try:
            if self.state != State.IDLE and not self.halt():
                return
            if self.start():
                self.move()
                self.recorder.event(Kind.STOP_SENT)
                self._guarding = False
                if self.halt():
                    self.missed_heartbeat()
                    self.recorder.event(Kind.STOPPED)
                    if self.plan.expectation.ramps:  # the law ends some time after its last step
                        grid = self.plan.expectation.grid
                        self.watch(self.recorder.time, grid.ramp_time + grid.lead)
        finally:
            self._repeating = None
            with suppress(Unreadable):
                for _ in range(3):
                    self.send(Message(wire.STOP))

    @property
    def state(self) -> int:
        return self.decoder.status.state if self.decoder.status else State.IDLE

    def send(self, message: Message) -> None:
        self.link.write(self.decoder.framer.pack(message, can=self.link.can))

    def repeat(self, message: Message | None) -> None:
        self._repeating, self._sent = message, (-math.inf, -math.inf)

    def poll(self, wait: float) -> None:
        now = (self.link.now(), self.recorder.time)
        interval = min(RESEND, self.plan.heartbeat_timeout / 5, self.plan.expectation.period / 20)
        if self._repeating and any(a - b >= interval for a, b in zip(now, self._sent, strict=True)):
            self.send(self._repeating)
            self._sent = now
        super().poll(wait)

    def start(self) -> bool:
        plan, decoder, recorder = self.plan, self.decoder, self.recorder
        assert decoder.status
        count = recorder.count
        if plan.expectation.ramps and not self.wait_for(lambda: recorder.count > count + 2, plan.timeout):
            raise Unreadable("The controller answers, but reports no position.")
        self._rest, decoder.running_since = decoder.position, math.nan
        period = min(max(round(1e5 / plan.sample_rate), 1), 0xFFFF)
        data = wire.START_DATA.pack(decoder.status.table_hash, round(plan.heartbeat_timeout * 1e3), period)
        recorder.event(Kind.START_SENT)
        self.repeat(Message(wire.START, data))
        if not self.wait_for(lambda: self.state != State.IDLE or recorder.failed, plan.timeout):
            refused = "refuses" if decoder.status.cause == Cause.REFUSED else "does not answer"
            raise Unreadable(f"The controller {refused} the command to start.")
        self.repeat(Message(wire.HEARTBEAT))
        recorder.event(Kind.STARTED)
        return not recorder.failed

    def move(self) -> None:
        expectation, decoder = self.plan.expectation, self.decoder
        if not self.wait_for(lambda: not math.isnan(decoder.running_since), self.plan.timeout):
            raise Unreadable("The controller starts, but reports nothing.")
        duration = self.plan.duration + self.slice
        if expectation.ramps:  # ask early in the last stroke, which ends where the first began
            cycles = math.ceil(self.plan.duration / expectation.period - 1e-9)
            duration = (
                expectation.grid.lead + (cycles - 0.5) * expectation.period + expectation.grid.ramp_time / 5
            )
        self._looked, self._guarding = decoder.running_since + self.plan.skip, True
        if not self.watch(decoder.running_since, duration):
            self.recorder.event(Kind.DOUBT, "The bench ended the run early.")

    def halt(self) -> bool:
        """Ask for a stop, and wait for it."""
        self.repeat(Message(wire.STOP))
        if self.wait_for(lambda: self.state != State.RUNNING, self.plan.timeout):
            self.repeat(None)
            if self.plan.expectation.ramps and not math.isnan(self.recorder.time):
                longest = 1.5 * self.plan.expectation.period + RESEND * 5
                self.watch(self.recorder.time, longest, lambda: self.state == State.IDLE)
            self.wait_for(
                lambda: self.state == State.IDLE, 0 if self.plan.expectation.ramps else self.plan.timeout
            )
        if self.state != State.IDLE and not self.recorder.failed:
            self.recorder.fail("no stop", "The controller does not come to rest when it is told to stop.")
        return self.state == State.IDLE

    def gone_wrong(self) -> bool:
        if not self._guarding:
            return False
        return self.recorder.failed or self.quit_by_itself() or self._off_the_rails() or self._failing()

    def quit_by_itself(self) -> bool:
        if self.state == State.RUNNING:
            return False
        if not (self.missed_heartbeat() or self.recorder.failed):
            self.recorder.fail("stall", f"The controller stops by itself at {self.recorder.time:.3f} s.")
        return True

    def missed_heartbeat(self) -> bool:
        if missed := bool(self.decoder.status and self.decoder.status.cause == Cause.HEARTBEAT_LOST):
            text = (
                "The controller missed the heartbeat and stopped. Check the link, or bench.heartbeat_timeout."
            )
            self.recorder.once("heartbeat", Kind.DOUBT, text)
        return missed

    def _off_the_rails(self) -> bool:
        """Far outside the stroke, as a reversed axis soon is."""
        motion = self.plan.expectation.motion
        if motion is None or not self.plan.expectation.ramps:
            return False
        from_far_end = abs(self._rest - motion.stroke) < motion.stroke / 100
        travel = (self.decoder.position - self._rest) / motion.stroke + from_far_end
        return abs(travel - 0.5) > 0.6

    def _failing(self) -> bool:
        """Judge the latest part alone, so that a look takes no longer late in a long run."""
        recorder, looks = self.recorder, self._rows_at_looks
        if not looks and recorder.time >= self._looked:
            looks.append(recorder.count)
        if recorder.time - self._looked < max(self.plan.expectation.period, 2.0):
            return False
        self._looked, self._rows_at_looks = recorder.time, [looks[-1], recorder.count]
        verdict = judge(recorder.since(looks[0]), self.plan.expectation, host_clock=False)
        return verdict.first_violation_time is not None

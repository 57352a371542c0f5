"""The decoder of our own protocol."""

import math
from typing import NamedTuple

from .. import protocol as wire
from ..protocol import Cause, Framer, Packet, State
from ..recorder import Recorder
from ..trace import Kind, Unreadable
from .base import Decoder, Unwrapper

OUT_OF_ORDER = 0.25  # seconds: a stamp further back than this is no repeated frame
LONGEST_PAUSE = 2**wire.STAMP_BITS * 1e-6 / 2


class Status(NamedTuple):
    state: int
    cause: int
    late: int
    table_hash: int


class Command(NamedTuple):
    sequence: int
    kind: int
    value: float


class ProtocolDecoder(Decoder):
    """`step` is the travel of one reported step, if the machine has a stepper."""

    def __init__(
        self, recorder: Recorder, can_base: int, step: float | None, *, samples: bool = True
    ) -> None:
        super().__init__(recorder)
        self._samples = samples
        self.framer, self._step = Framer(can_base), step
        self.status: Status | None = None
        self.command: Command | None = None
        self.position = math.nan
        self.running_since = math.nan  # by the controller's clock, to within a sample
        self._unwrap = Unwrapper(wire.STAMP_BITS)
        self._offset, self._arrival = 0.0, math.nan
        self._latest: dict[str, float] = {}
        self._sequence: int | None = None
        self._late, self._ran = 0, False

    def decode(self, packet: Packet) -> None:
        for kind, data in self.framer.unpack(packet):
            if kind == wire.SAMPLE and self._samples:
                self._sample(packet.time, *wire.COUNT_DATA.unpack(data))
            elif kind == wire.MEASURE and self._samples:
                word, value = wire.MEASURE_DATA.unpack(data)
                if channel := wire.MEASURED.get(word & 0xFF):
                    self._record(packet.time, word >> 8, channel, value)
            elif kind == wire.STATUS:
                self._status(*wire.STATUS_DATA.unpack(data))
            elif kind == wire.COMMAND:
                self.command = Command(*wire.COMMAND_DATA.unpack(data))

    def finish(self) -> None:
        self.tally["bytes of noise were skipped"] = self.framer.noise
        super().finish()
        if self._late:
            self.recorder.event(Kind.NOTE, f"The controller counted {self._late:,} late steps in all.")
        if self.status is None:
            self.recorder.event(Kind.DOUBT, f"The controller sent no status message. {self.traffic()}")
        elif not self._ran:
            self.recorder.event(Kind.IDLE)

    def _sample(self, arrival: float, word: int, steps: int) -> None:
        if self._step is None:
            raise Unreadable("The controller reports steps, but the machine has no [stepper] to size them.")
        if self._record(arrival, word >> 8, "position", steps * self._step):
            if self._sequence is not None:
                self.tally["samples were lost on the link"] += (word - self._sequence - 1) & 0xFF
            self._sequence, self.position = word & 0xFF, steps * self._step

    def _record(self, arrival: float, stamp: int, channel: str, value: float) -> bool:
        time, latest = self._unwrap(stamp) * 1e-6 + self._offset, self._latest.get(channel, -math.inf)
        if self._ran and arrival - self._arrival > LONGEST_PAUSE:
            text = (
                f"The reports pause for {arrival - self._arrival:.3g} s, which their time stamps cannot span."
            )
            self.recorder.once("pause", Kind.DOUBT, text)
        elif latest - OUT_OF_ORDER < time <= latest:
            self.tally["repeated frames were dropped"] += 1
            return False
        elif time < latest:
            self._reset("The controller's time jumps back")
        if time <= latest:
            self._offset, time = self._offset + latest + 1e-6 - time, latest + 1e-6
        self._latest[channel], self._arrival = time, arrival
        self.recorder.add(time, arrival, channel, value)
        if math.isnan(self.running_since) and self.status and self.status.state == State.RUNNING:
            self.running_since = time
        return True

    def _status(self, version: int, both: int, late: int, table_hash: int) -> None:
        if version != wire.VERSION:
            raise Unreadable(
                f"The controller speaks protocol version {version}; this bench knows {wire.VERSION}."
            )
        before, self.status = self.status, Status(both & 0xF, both >> 4, late, table_hash)
        self._ran |= self.status.state != State.IDLE
        if before is None or before.table_hash != table_hash:
            self.recorder.event(Kind.HASH, f"0x{table_hash:08X}")
        if before is None:
            return
        if self.status.cause == Cause.BOOTED != before.cause:
            self._reset("The controller reports that it has just booted")
        elif late != before.late and self._ran:
            self._late += (late - before.late) & 0xFFFF
            self.recorder.fail(
                "late steps",
                f"The controller counts late steps from {self.recorder.time:.3f} s on. "
                "Likely cause: the step rate is more than its processor holds.",
            )

    def _reset(self, sign: str) -> None:
        """Before any motion a reset is no fault: opening its port resets an Arduino."""
        if self._ran:
            self.recorder.fail("reset", f"{sign} at {self.recorder.time:.3f} s. Likely cause: a reset.")
            self._samples = False

"""What all decoders share: counting what passed by, and unwrapping counters."""

import math
from collections import Counter
from collections.abc import Mapping

from ..protocol import ERROR_FRAME, Packet
from ..recorder import Recorder
from ..signals import Signal, listing
from ..trace import Kind


class Unwrapper:
    """Extends a counter of `bits`, taking each change the short way round."""

    def __init__(self, bits: int | None) -> None:
        self._range = 2**bits if bits else None
        self._last: float | None = None

    def __call__(self, raw: float) -> float:
        if self._range is None or not math.isfinite(raw):
            return raw
        if self._last is not None:
            raw += self._range * round((self._last - raw) / self._range)
        self._last = raw
        return raw


class Decoder:
    """Feeds a recorder. `tally` counts what was left out, by a description that follows the count."""

    def __init__(self, recorder: Recorder) -> None:
        self.recorder = recorder
        self.tally: Counter[str] = Counter()
        self._identifiers: set[int] = set()
        self._bytes = 0
        self._epoch: float | None = None  # times of arrival count from the first packet

    def feed(self, packet: Packet) -> None:
        if packet.can_id == ERROR_FRAME:
            self.tally["CAN error frames were seen"] += 1
            return
        if packet.can_id is not None and len(self._identifiers) < 10_000:
            self._identifiers.add(packet.can_id)
        self._bytes += len(packet.data)
        if self._epoch is None:
            self._epoch = packet.time
        self.decode(Packet(packet.time - self._epoch, *packet[1:]))

    def decode(self, packet: Packet) -> None:
        raise NotImplementedError

    def traffic(self) -> str:
        """A sentence on what did arrive, for when the wanted signal did not."""
        if self._identifiers:
            return f"The CAN IDs seen were {listing(f'0x{i:X}' for i in sorted(self._identifiers))}."
        if self._bytes:
            return f"{self._bytes:,} bytes arrived; check the baud rate and [signals]."
        return "Nothing arrived at all."

    def finish(self) -> None:
        for description, count in self.tally.items():
            if count:
                self.recorder.event(Kind.NOTE, f"{count:,} {description}.")


class SignalDecoder(Decoder):
    """A decoder of named signals. Those that come without a time stamp take the latest one."""

    def __init__(self, channels: Mapping[str, Signal], recorder: Recorder) -> None:
        super().__init__(recorder)
        self.channels = channels
        self._unwrap = {name: Unwrapper(signal.bits) for name, signal in channels.items()}
        self._unseen = set(channels)
        self._stamp, self._offset = math.nan, 0.0

    @property
    def stamped(self) -> bool:
        return "time" in self.channels

    def record(self, arrival: float, values: Mapping[str, tuple[float, float]]) -> None:
        """`values` holds the reported number and its scale, by channel."""
        scaled = {name: self._unwrap[name](raw) * scale for name, (raw, scale) in values.items()}
        self._unseen -= {name for name, value in scaled.items() if not math.isnan(value)}
        if math.isfinite(stamp := scaled.pop("time", math.nan)):
            self._advance(stamp)
        time, host_time = (self._stamp, arrival) if self.stamped else (arrival, math.nan)
        if not math.isnan(time):
            for name, value in scaled.items():
                self.recorder.add(time, host_time, name, value)

    def _advance(self, stamp: float) -> None:
        if stamp + self._offset < self._stamp:
            self.recorder.fail(
                "reset",
                f"The controller's time jumps back at {self._stamp:.3f} s. Likely cause: a reset. "
                "If the counter only wrapped, give signals.time_bits.",
            )
            self._offset = self._stamp - stamp
        self._stamp = stamp + self._offset

    def finish(self) -> None:
        super().finish()
        if self._unseen:
            names = ", ".join(repr(self.channels[name].name) for name in sorted(self._unseen))
            self.recorder.event(
                Kind.DOUBT, f"The signal {names} was never seen with a value. {self.traffic()}"
            )

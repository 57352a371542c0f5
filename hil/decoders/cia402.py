"""The transmit PDOs of a CiA 402 drive."""

from dataclasses import replace

from profile_gen import InputError

from ..protocol import Packet
from ..recorder import Recorder
from ..signals import Signals, missing, scale_of
from ..trace import Unreadable
from .base import SignalDecoder

STATUSWORD, FAULT_BIT = 0x6041, 1 << 3
EMERGENCY = 0x80
DEFAULT_PDOS = {1: (0x6041,), 2: (0x6041, 0x6061), 3: (0x6041, 0x6064), 4: (0x6041, 0x606C)}
BITS = {0x603F: 16, 0x6041: 16, 0x6061: 8, 0x6077: 16, 0x6078: 16}
BITS |= dict.fromkeys((0x1013, 0x6062, 0x6063, 0x6064, 0x606B, 0x606C, 0x60F4, 0x60FD), 32)


class Cia402Decoder(SignalDecoder):
    """An entry of a PDO is an object's index, or a whole mapping word: index, sub-index and bit length."""

    def __init__(self, signals: Signals, recorder: Recorder) -> None:
        node = signals.canopen_node or 0
        if not 1 <= node <= 127:
            raise InputError(f"canopen_node must be from 1 to 127, not {node}")
        self._node = node
        self._layouts = {
            (0x80 + 0x100 * key + node if 1 <= key <= 4 else key): [_entry(word) for word in words]
            for key, words in (signals.pdos or DEFAULT_PDOS).items()
        }
        mapped = {
            f"0x{index:04X}": (index, bits) for layout in self._layouts.values() for index, bits in layout
        }
        self._wanted: dict[str, tuple[int, float]] = {}
        channels = {}
        for channel, signal in signals.channels.items():
            name = "0x" + signal.name.strip().upper().removeprefix("0X").removesuffix("H")
            if name not in mapped:
                raise Unreadable(missing(signal.name, mapped))
            self._wanted[channel] = mapped[name][0], scale_of(channel, signal, None)
            counts_on = channel in ("time", "position", "trolley_position", "shaft_angle")
            channels[channel] = replace(signal, bits=signal.bits or (mapped[name][1] if counts_on else None))
        super().__init__(channels, recorder)

    def decode(self, packet: Packet) -> None:
        if packet.extended:
            return
        if packet.can_id == EMERGENCY + self._node and any(packet.data[:2]):
            code = int.from_bytes(packet.data[:2], "little")
            self.recorder.fail("drive fault", f"The drive sends the emergency code 0x{code:04X}.")
        if (layout := self._layouts.get(packet.can_id or 0)) is None:
            return
        if sum(bits for _, bits in layout) > 8 * len(packet.data):
            self.tally["PDOs shorter than their mapping were skipped"] += 1
            return
        word, values = int.from_bytes(packet.data, "little"), {}
        for index, bits in layout:
            half = 1 << bits - 1
            values[index], word = (word + half) % (2 * half) - half, word >> bits
        if values.get(STATUSWORD, 0) & FAULT_BIT:
            self.recorder.fail(
                "drive fault", f"The drive's statusword, 0x{values[STATUSWORD] & 0xFFFF:04X}, shows a fault."
            )
        found = {
            channel: (values[index], scale)
            for channel, (index, scale) in self._wanted.items()
            if index in values
        }
        self.record(packet.time, found)


def _entry(word: int) -> tuple[int, int]:
    index, bits = (word >> 16, word & 0xFF) if word > 0xFFFF else (word, BITS.get(word, 0))
    if not 1 <= bits <= 64:
        raise InputError(
            f"the size of object 0x{index:04X} is unknown: give its mapping word, such as 0x{index:04X}0020"
        )
    return index, bits

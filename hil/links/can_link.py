"""Any CAN adapter that python-can drives."""

from contextlib import suppress

import can

from profile_gen import InputError

from ..protocol import ERROR_FRAME, Packet
from .base import Link, LinkError, link_errors

BATCH = 4096
MAX_ERRORS_IN_A_ROW = 200


def packet_of(frame: can.Message) -> Packet:
    identifier = ERROR_FRAME if frame.is_error_frame else frame.arbitration_id
    data = b"" if frame.is_remote_frame else bytes(frame.data)
    return Packet(frame.timestamp, data, identifier, frame.is_extended_id)


class CanLink(Link):
    can = True

    def __init__(self, interface: str, channel: str, bitrate: int | None = None) -> None:
        if interface not in can.VALID_INTERFACES:
            known = ", ".join(sorted(can.VALID_INTERFACES))
            raise InputError(f"unknown CAN interface {interface!r}; python-can has {known}")
        self._lost, self._errors = f"The CAN link {interface}:{channel} was lost", 0
        numbered = channel.isdecimal() and interface != "virtual"
        with link_errors(f"The CAN adapter {interface}:{channel} did not open"):
            rate = {"bitrate": bitrate} if bitrate else {}
            self._bus = can.Bus(int(channel) if numbered else channel, interface, None, True, **rate)

    def read(self, wait: float) -> list[Packet]:
        packets: list[Packet] = []
        try:
            while len(packets) < BATCH and (packet := self._receive(0.0 if packets else wait)):
                packets.append(packet if packet.time else packet._replace(time=self.now()))
        except LinkError:
            if not packets:  # otherwise it comes again at the next read
                raise
        return packets

    def _receive(self, wait: float) -> Packet | None:
        """A garbled line from a serial adapter counts as an error frame. Any other error ends the link."""
        with link_errors(self._lost):
            try:
                frame = self._bus.recv(wait)
            except (ValueError, LookupError, can.CanError) as error:
                self._errors += 1
                undecodable = isinstance(error.__cause__, UnicodeError)
                if self._errors > MAX_ERRORS_IN_A_ROW or (
                    isinstance(error, can.CanError) and not undecodable
                ):
                    raise
                if undecodable:  # slcan would keep the stray byte, and fail on every later line
                    getattr(self._bus, "flush", lambda: None)()
                return Packet(0.0, b"", ERROR_FRAME)
        self._errors = 0
        return None if frame is None else packet_of(frame)

    def write(self, packet: Packet) -> None:
        if packet.can_id == ERROR_FRAME:
            frame = can.Message(is_error_frame=True)
        else:
            frame = can.Message(
                arbitration_id=packet.can_id or 0, is_extended_id=packet.extended, data=packet.data
            )
        with link_errors(self._lost):
            self._bus.send(frame, timeout=1)

    def close(self) -> None:
        with suppress(Exception):
            self._bus.shutdown()

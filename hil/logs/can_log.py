"""CAN logs: candump, Vector's ASC and BLF, and PEAK's TRC."""

import logging
import re
from collections.abc import Iterator
from dataclasses import replace

from profile_gen import InputError

from ..decoders import foreign_decoder
from ..decoders.base import Decoder
from ..decoders.own import ProtocolDecoder
from ..protocol import ERROR_FRAME, Packet
from ..recorder import Recorder
from ..trace import Kind, Trace, Unreadable
from .source import Source

_HEX = "[0-9A-Fa-f]"
_CANDUMP = re.compile(  # as `candump -L` writes it, or as `candump -ta` prints it
    rf"\s*\((\d+\.\d+)\)\s+\S+\s+({_HEX}{{3,8}})"
    rf"(?:#(?:#{_HEX})?((?:{_HEX}{{2}})*|R\d?)(?:\s+[RT])?\s*$|\s+\[\d+\]((?:\s+{_HEX}{{2}}\b)*))"
)
_FORMATS = {
    "blf": re.compile(r"\ALOGG"),
    "asc": re.compile(r"^base (hex|dec)\b", re.MULTILINE | re.IGNORECASE),
    "trc": re.compile(r"^;\$FILEVERSION|^;.*\bMessage Number\b", re.MULTILINE),
    "candump": re.compile(rf"^\s*\(\d+\.\d+\)\s+\S+\s+{_HEX}{{3,8}}[#\s]", re.MULTILINE),
}
_ERROR_FLAG = 0x2000_0000


def recognises(head: str) -> bool:
    return any(pattern.search(head) for pattern in _FORMATS.values())


def read(source: Source) -> Trace:
    recorder = Recorder()
    decoder: Decoder
    if source.signals.channels:
        decoder = foreign_decoder(source.signals, recorder, can=True)
    else:
        decoder = ProtocolDecoder(
            recorder, source.can_base, source.schedule.step if source.schedule else None
        )
    for number, packet in enumerate(_packets(source, decoder)):
        decoder.feed(packet)
        if number % 10_000 == 0:
            recorder.flush()
    decoder.finish()
    trace = recorder.finish()
    if len(trace.channels) or source.signals.channels:
        return trace
    hint = "If the controller is not ours, describe its position in [signals]."
    events = [
        event._replace(text=f"{event.text} {hint}") if event.kind == Kind.DOUBT else event
        for event in trace.events
    ]
    return replace(trace, events=tuple(events))


def _packets(source: Source, decoder: Decoder) -> Iterator[Packet]:
    if source.head().startswith(b"LOGG"):
        return _through_python_can(source, "blf", decoder)
    with source.open_text() as file:
        head = file.read(len(source.head()))
    name = next(name for name, pattern in _FORMATS.items() if pattern.search(head))
    return _candump(source, decoder) if name == "candump" else _through_python_can(source, name, decoder)


def _candump(source: Source, decoder: Decoder) -> Iterator[Packet]:
    with source.open_text() as file:
        for line in file:
            if match := _CANDUMP.match(line):
                identifier, data = int(match[2], 16), match[3] or match[4] or ""
                data = "" if data.startswith("R") else data
                identifier = ERROR_FRAME if identifier & _ERROR_FLAG else identifier
                yield Packet(float(match[1]), bytes.fromhex(data), identifier, len(match[2]) > 3)
            elif line.strip():
                decoder.tally["lines that are no CAN frame were skipped"] += 1


def _through_python_can(source: Source, name: str, decoder: Decoder) -> Iterator[Packet]:
    """These readers end quietly where a file was cut off, so that is checked here."""
    import can

    from ..links.can_link import packet_of

    logging.getLogger("can").addHandler(logging.NullHandler())
    cut = name == "asc" and _unclosed(source)
    try:
        with source.path.open("rb") if name == "blf" else source.open_text() as file:
            reader = {"blf": can.BLFReader, "asc": can.ASCReader, "trc": can.TRCReader}[name](file)
            cut |= name == "blf" and reader.file_size != source.path.stat().st_size
            yield from map(packet_of, reader)
    except (InputError, Unreadable):
        raise
    except Exception as error:  # a damaged file raises whatever its bytes lead to
        decoder.recorder.event(
            Kind.DOUBT, f"The {name.upper()} file is damaged or cut off ({type(error).__name__})."
        )
    else:
        if cut:
            decoder.recorder.event(
                Kind.DOUBT, f"The {name.upper()} file is cut off, so a part of the run is missing."
            )


def _unclosed(source: Source) -> bool:
    opened = 0
    with source.open_text() as file:
        for line in file:
            if "riggerb" in line.lower():
                opened += line.lstrip().lower().startswith("begin") - line.lstrip().lower().startswith("end")
    return opened > 0

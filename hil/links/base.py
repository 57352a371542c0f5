"""What the bench needs of a link."""

import errno
import time
from collections.abc import Iterator
from contextlib import contextmanager

from ..protocol import Packet
from ..trace import Unreadable

_REASONS: dict[object, str] = {
    errno.ENOENT: "there is no such device; `rollerform ports` lists those that are there",
    errno.EACCES: "permission was denied; on Linux, join the group that owns it, often dialout",
}


class LinkError(Unreadable):
    """The link did not open, or has gone."""


class Link:
    can = False

    def now(self) -> float:
        return time.perf_counter()

    def read(self, wait: float) -> list[Packet]:
        """All that has arrived, after waiting up to `wait` seconds for the first of it."""
        raise NotImplementedError

    def write(self, packet: Packet) -> None:
        raise NotImplementedError

    def close(self) -> None:
        """Never raises, since a link that has gone cannot be closed any better."""


@contextmanager
def link_errors(what: str) -> Iterator[None]:
    """Adapters' libraries raise errors of every type, so all of them are caught here."""
    try:
        yield
    except LinkError:
        raise
    except Exception as error:
        reason = _REASONS.get(getattr(error, "errno", None)) or str(error).rstrip(".")
        raise LinkError(f"{what}: {reason or type(error).__name__}.") from error

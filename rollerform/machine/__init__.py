"""The machine file: its keys, its reading, and the objects that it describes."""

from .loading import load_machine
from .parts import Machine

__all__ = ["Machine", "load_machine"]

"""How long the commands take, start of the interpreter included."""

import sys
import tempfile

from tests.support.machines import SLAB
from tests.support.tools import run

from . import table, timed


def main():
    rows = []
    with tempfile.TemporaryDirectory() as folder:
        for title, arguments in (
            ("`--help`", ["--help"]),
            ("`build --no-report`", ["build", SLAB, "--no-report"]),
            ("`build`", ["build", SLAB]),
            ("`demo`", ["demo"]),
        ):
            seconds, _ = timed(
                lambda arguments=arguments: run(sys.executable, "-m", "rollerform", *arguments, cwd=folder)
            )
            rows.append([title, f"{seconds:.2f} s"])
    table(["Command", "Time"], rows)

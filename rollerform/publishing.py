"""The end of every command: write the files, say what was found, and give the exit status."""

import sys

from .outcome import EXIT_STATUS, Outcome
from .output import OutputFolder
from .terminal import describe, printable


def write(outcome: Outcome, output: OutputFolder, report: bool) -> list[str]:
    files = outcome.files | {"summary.json": outcome.summary()}
    if report:
        from .report.page import render

        files["report.html"] = render(outcome)
    output.replace(files)
    for name in output.set_aside:
        print(printable(f"A file of an earlier run had been edited, and was kept as {name}"), file=sys.stderr)
    return list(files)


def publish(outcome: Outcome, output: OutputFolder, *, json: bool, report: bool) -> int:
    names = output.streamed + write(outcome, output, report)
    if json:
        sys.stdout.write(outcome.summary())
        for check in outcome.failures:
            print(printable(f"{check.name}: {check.message}"), file=sys.stderr)
    else:
        tops = dict.fromkeys("".join(name.partition("/")[:2]) for name in names if name != "report.html")
        print(describe(outcome))
        print(printable(f"Wrote {', '.join(tops)} in {output.folder}"))
        if report:
            print(printable(f"Report: {output.folder / 'report.html'}"))
    return EXIT_STATUS[outcome.status]

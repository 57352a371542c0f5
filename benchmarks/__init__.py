"""Measurements for docs/benchmarks.md. Each module prints its own table."""

import multiprocessing
import re
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

SPAWN = multiprocessing.get_context("spawn")


def timed(work, repeats=3):
    """The least of a few runs in seconds, and the last result."""
    times = []
    for _ in range(repeats):
        began = time.perf_counter()
        result = work()
        times.append(time.perf_counter() - began)
    return min(times), result


def peak_memory():
    """This process's peak in kB. getrusage would give its parent's, if that is higher."""
    return int(re.search(r"VmHWM:\s*(\d+)", Path("/proc/self/status").read_text())[1])


def in_new_process(work, *arguments):
    """So that the peak memory of earlier benchmarks cannot hide that of this one."""
    with ProcessPoolExecutor(1, SPAWN) as pool:
        return pool.submit(work, *arguments).result()


def table(header, rows):
    lines = [header, ["---"] * len(header), *rows]
    print("\n".join("| " + " | ".join(map(str, line)) + " |" for line in lines), end="\n\n", flush=True)

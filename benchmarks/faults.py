"""The smallest fault of each kind that the example's test does not pass, for each of three seeds."""

import math

import numpy as np

from hil import Trace
from profile_gen import LAWS
from rollerform import load_bench
from tests.support.machines import SLAB, slab_position

from . import table

SEARCHES = (  # the fault with its amount, the range to search, and the unit to show
    ("wrong-scale={} ppm", 1, 1e4, "ppm"),
    ("clock={} ppm", 1, 1e4, "ppm"),
    ("backlash={} um", 1, 1e3, "µm"),
    ("overload={}", 1, 3, "times the resistance"),
    ("dropped-frames={} %", 0.1, 99, "%"),
    ("corrupt-frames={} %", 0.1, 99, "%"),
)


def threshold(caught, low, high):
    assert caught(high)
    while high / low > 1.01:
        middle = math.sqrt(low * high)
        low, high = (low, middle) if caught(middle) else (middle, high)
    return high


def main():
    bench = load_bench(SLAB)

    def caught(fault):
        return not any(bench.run(faults=[fault], seed=seed) for seed in range(3))

    rows = [["`lost-steps`", f"{next(n for n in range(1, 99) if caught(f'lost-steps={n}'))} step"]]
    for fault, low, high, unit in SEARCHES:
        least = threshold(lambda amount, fault=fault: caught(fault.format(amount)), low, high)
        rows.append([f"`{fault.partition('=')[0]}`", f"{least:.3g} {unit}"])
    missed = [law for law in LAWS if law != "fourth-order" and not caught(f"wrong-law={law}")]
    rows.append(["`wrong-law`", f"all but {', '.join(missed)}" if missed else "each of the other laws"])
    time, step = np.arange(0, 18, 0.005), bench.subject.schedule.step

    def fails(position):
        return not bench.judge(Trace(time, {"position": np.round(position / step) * step}))

    stroke = bench.subject.schedule.motion.stroke
    steps = next(n for n in range(1, 99) if fails(slab_position(time, stroke) + n * step * (time > 10.5)))
    pause = threshold(
        lambda pause: fails(slab_position(time - np.clip(time - 10.5, 0, pause), stroke)), 1e-4, 1
    )
    rows += [
        ["lost steps, in a recording", f"{steps} steps"],
        ["a pause in cruise, in a recording", f"{pause * 1e3:.2g} ms"],
    ]
    table(["Fault", "Smallest that does not pass"], rows)

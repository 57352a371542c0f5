"""Recordings of the example machine, made from the closed form of its law."""

import numpy as np

from hil import Bench, LawSubject, Tolerances, Trace
from profile_gen import Motion

from .machines import slab_position

BENCH = Bench(LawSubject(Motion(0.4, 3.0)), tolerances=Tolerances(position=5e-5, time=1e-3))
TIME = np.arange(0, 15, 0.005)
POSITION = slab_position(TIME + 1.234) - 0.07  # any phase, any zero


def judged(position=POSITION, time=TIME, **channels):
    return BENCH.judge(Trace(time, {"position": position, **channels}))

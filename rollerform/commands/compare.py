"""Every law on the same machine."""

from functools import partial

from profile_gen import LAWS, DesignError, Motion, residual_vibration

from ..figures import label, number, shown, unit_of
from ..machine import Machine
from ..outcome import Outcome, rows_csv
from ..report import design_panels as panels
from ..report.content import Table

RAMP_OSCILLATIONS = 2.7  # in a ramp, at the default natural frequency; no law's vibration has a null there
_HEADINGS = {
    "cruise_velocity": "cruise",
    "peak_acceleration": "acceleration",
    "peak_jerk": "jerk",
    "peak_snap": "snap",
}


def compare(machine: Machine) -> Outcome:
    outcome, chosen = Outcome("compare", machine), machine.motion
    assert machine.file.motion
    motions = {}
    for law in LAWS:
        try:
            motions[law] = machine.motion_by(law)[0]
        except DesignError as refusal:
            outcome.warnings.append(str(refusal).partition(". ")[0] + ".")
    given = machine.file.motion.natural_frequency
    frequency = given or float(f"{RAMP_OSCILLATIONS / chosen.ramp_time:.3g}")
    figures = {law: _figures(motion, frequency) for law, motion in motions.items()}
    keys = list(figures[chosen.law])
    outcome.sections["compare"] = {"natural_frequency": frequency, "laws": figures}
    outcome.files["laws.csv"] = rows_csv(
        [["law", *keys], *([law, *row.values()] for law, row in figures.items())]
    )
    keys.remove("reversal_distance")
    notes = [_standing(chosen.law, figures, key) for key in keys if key != "continuity"]
    if not given:
        notes.append("The natural frequency is a guess. Give your own as motion.natural_frequency.")
    header = [
        "law",
        *(
            f"{_HEADINGS.get(key) or label(key).rpartition('residual ')[2]}\n{unit_of(key)[0]}"
            for key in keys
        ),
    ]
    rows = [[law, *(number(key, float(f"{row[key]:.4g}")) for key in keys)] for law, row in figures.items()]
    outcome.tables.append(
        Table("Laws", header, rows, list(figures).index(chosen.law), tuple(filter(None, notes)))
    )
    outcome.panels.append(partial(panels.laws, motions, chosen.law, frequency))
    return outcome


def _figures(motion: Motion, frequency: float) -> dict[str, float]:
    return {
        "stroke_time": motion.stroke_time,
        "cruise_velocity": motion.cruise_velocity,
        "reversal_distance": motion.reversal_distance,
        "peak_acceleration": motion.peak(2),
        "peak_jerk": motion.peak(3),
        "peak_snap": motion.peak(4),
        "continuity": motion.continuity,
        "residual_vibration": float(residual_vibration(motion, frequency)[0]),
    }


def _standing(law: str, figures: dict[str, dict[str, float]], key: str) -> str:
    better = sorted(
        (name for name in figures if figures[name][key] < figures[law][key] * (1 - 1e-6)),
        key=lambda name: figures[name][key],
    )
    if better:
        least = shown(key, float(f"{figures[better[0]][key]:.4g}"))
        return f"In {label(key)}, {law} is beaten by {len(better)}; the least is {better[0]}'s {least}."
    if len({row[key] for row in figures.values()}) > 1:
        return f"In {label(key)}, no law beats {law}."
    return ""

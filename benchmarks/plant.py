"""The two-mass study against SciPy's solve_ivp with a NumPy right-hand side, and on Dask's executor."""

from functools import partial

import numpy as np
from scipy.integrate import solve_ivp

import sim
from rollerform.machine import load_machine
from tests.support.machines import THREE, reference, settings_of

from . import in_new_process, peak_memory, table, timed

ROWS = reference("three-cranks-computed")
FIGURES = (
    "mean_speed",
    "coupling_torque_range",
    "twist_range",
    "twist_rate_range",
    "twist_acceleration_range",
)
ACCURACY = 2e-3


def with_rollerform(parts):
    return sim.steady_state(*parts)


def rates(offset, damping, _time, state):
    """With half of each rod at either pin, the rods only add to the trolleys and to the cranks."""
    angle, speed, twist, twist_rate = state
    theta = np.add.outer(angle, np.arange(3) * offset)
    sine, cosine = np.sin(theta), np.cos(theta)
    reach = np.sqrt(0.64 - 0.04 * sine**2)
    slope = -0.2 * sine - 0.04 * sine * cosine / reach
    bend = -0.2 * cosine - 0.04 * (cosine**2 - sine**2) / reach - 0.0016 * (sine * cosine) ** 2 / reach**3
    slip, coupling = 1 - 9.8 * (speed + twist_rate) / 104.72, 150_000 * twist + damping * twist_rate
    motor = 9.8 * 0.9 * 2 * 293.83 * slip * 0.0933 / (slip**2 + 0.0933**2)
    load = coupling - 3562 * np.abs(slope).sum(-1) - 1032 * (slope * bend).sum(-1) * speed**2
    load = load / (3 + 96 * 0.04 + 1032 * (slope**2).sum(-1))
    return speed, load, twist_rate, (motor - coupling) / (0.549 * 9.8**2) - load


def with_scipy(row, method, tolerance):
    """Turn by turn until the state repeats, as the product does."""

    def turned(_time, state):
        return state[0] - 2 * np.pi

    turned.terminal = True
    equations, state = (
        partial(rates, np.radians(row["offset_deg"]), row["damping"]),
        np.array([0, 10.3, 0, 0]),
    )
    solve = partial(
        solve_ivp, equations, (0, 9), method=method, events=turned, rtol=tolerance, atol=tolerance / 100
    )
    for _ in range(100):
        before, state = state, solve(state).y[:, -1] * [0, 1, 1, 1]
        if abs(state[1] - before[1]) < 1e-3:
            break
    turn = solve(state, dense_output=True)
    states = turn.sol(np.linspace(0, turn.t[-1], 2049))
    series = (150_000 * states[2] + row["damping"] * states[3], states[2], states[3], equations(0, states)[3])
    return dict(zip(FIGURES, (2 * np.pi / turn.t[-1], *map(np.ptp, series)), strict=True))


def scipy_study(method, tolerance):
    return [with_scipy(row, method, tolerance) for row in ROWS]


def worst(results):
    return max(
        abs(found[key] / row[key] - 1) for found, row in zip(results, ROWS, strict=True) for key in FIGURES
    )


def long_run(parts):
    plant = sim.running.running_plant(*parts)
    seconds, _ = timed(lambda: plant.advance(600))
    before = peak_memory()
    plant.advance(3600)
    return seconds, peak_memory() - before


def main():
    machines = [load_machine(THREE, settings_of(row)) for row in ROWS]
    cases = [(machine.cranks, machine.drive) for machine in machines]
    ours, results = timed(lambda: [with_rollerform(case).figures for case in cases], 7)
    rows = [["Rollerform", f"{ours:.3f} s", f"{worst(results):.3%}", "1"]]
    for method in ("RK45", "DOP853", "LSODA"):
        for tolerance in (1e-3, 1e-4, 1e-5, 1e-6, 1e-7, 1e-8):
            if worst(found := scipy_study(method, tolerance)) <= max(worst(results), ACCURACY / 2):
                break
        seconds, _ = timed(partial(scipy_study, method, tolerance), 7)
        rows.append(
            [
                f"solve_ivp, {method}, rtol {tolerance:g}",
                f"{seconds:.1f} s",
                f"{worst(found):.3%}",
                f"{seconds / ours:.0f}",
            ]
        )
    table(["26 cases, one core", "Time", "Worst error", "Ratio"], rows)

    seconds, grown = in_new_process(long_run, cases[-1])
    print(
        f"The two-mass plant runs at {600 / seconds:,.0f} times real time. A further hour adds {grown} kB.\n"
    )

    from dask.distributed import Client

    with Client(n_workers=2, host="127.0.0.1", dashboard_address=None) as client:
        on_dask = sim.sweep(with_rollerform, cases, executor=client.get_executor())
    print(f"Dask's executor gives the same figures: {[result.figures for result in on_dask] == results}\n")

import math
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from functools import partial
from multiprocessing import get_context

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import sim
from profile_gen import Cam, InputError, Motion, Trolley, assess_cam
from rollerform.commands.simulate import merged, run_plant
from rollerform.machine import load_machine
from sim import CamShaft, Cranks, Drive, Guides, Motor, ShaftLaw, ShaftPlant, StepperPlant, steady_state

from .support.machines import FOUR, SERVO, SLAB, THREE, TWO, reference, settings_of, slab_position

TROLLEY = Trolley(1000, 3562)


def simulated(path, *settings):
    return merged(run_plant(load_machine(path, settings)))


def parts(*settings):
    machine = load_machine(THREE, settings)
    return machine.cranks, machine.drive


@pytest.mark.parametrize("path", [TWO, THREE, FOUR], ids=lambda path: path.stem)
def test_every_reference_row(path):
    for row in reference(f"{path.stem}-computed"):
        expected = {
            key: value
            for key, value in row.items()
            if key not in ("offset_deg", "damping", "rod_length", "stalled")
        }
        figures = simulated(path, *settings_of(row)).figures
        assert {key: figures[key] for key in expected} == pytest.approx(expected, rel=2e-3), row


def test_the_published_figures_that_reproduce():
    for row in reference("two-cranks-published"):
        figures = simulated(TWO, *settings_of(row)).figures
        for key, share in (
            ("kinetic_energy_max", 3e-4),
            ("kinetic_energy_mean", 3e-3),
            ("load_torque_mean", 0.026),
            ("k1", 3e-4 + 3e-3),
            ("k2", 3e-3),
            ("k3", 3e-4),
        ):
            assert figures[key] == pytest.approx(row[key], rel=share)
    row, figures = reference("four-cranks-published")[-1], simulated(FOUR).figures
    for key in ("inertia_force_rms", "inertia_torque_rms", "force_imbalance", "torque_imbalance"):
        assert figures[key] == pytest.approx(row[key], rel=0.022)


def test_a_very_stiff_drive_tends_to_the_rigid_one():
    cranks, drive = parts()
    rigid = steady_state(cranks, replace(drive, stiffness=None, damping=0)).figures
    gaps = [
        abs(
            steady_state(cranks, replace(drive, stiffness=c)).figures["coupling_torque_range"]
            / rigid["coupling_torque_range"]
            - 1
        )
        for c in (1e6, 1e7, 1e9)
    ]
    assert gaps == sorted(gaps, reverse=True)
    assert gaps[-1] < 1e-3


def test_halving_the_time_step_changes_nothing():
    coarse, fine = (steady_state(*parts("crank.offset=40 deg"), refinement=n).figures for n in (1, 2))
    assert coarse | {"energy_error": 0} == pytest.approx(fine | {"energy_error": 0}, rel=1e-4)


def test_the_work_done_is_the_work_lost():
    series = steady_state(*parts()).series
    supplied = np.trapezoid(
        series["motor_torque"] * (series["shaft_speed"] + series["twist_rate"]), series["time"]
    )
    damped = np.trapezoid(8000 * series["twist_rate"] ** 2, series["time"])
    assert supplied == pytest.approx(3 * 3562 * 0.8 + damped, rel=1e-4)


@given(st.sampled_from(["centre", "ends", "uniform"]), st.floats(-0.2, 0.2), st.sampled_from([1, -1]))
def test_the_reduced_inertia_is_that_of_point_masses(model, eccentricity, side):
    cranks = Cranks(TROLLEY, 0.2, 0.6, sides=(side,), rod_mass=64, rod_model=model, eccentricity=eccentricity)
    series = steady_state(cranks, Drive(speed=1.0)).series
    along = {"centre": [0.5], "ends": [0, 1], "uniform": 0.5 + np.array([-1, 1]) / math.sqrt(12)}[model]

    def points(angle):
        pin = 0.2 * np.exp(1j * angle)
        trolley = pin.real + side * np.sqrt(0.36 - (pin.imag - eccentricity) ** 2) + 1j * eccentricity
        return np.array([trolley, *(pin + (trolley - pin) * share for share in along)])

    speeds = np.abs(points(series["shaft_angle"] + 1e-6) - points(series["shaft_angle"] - 1e-6)) / 2e-6
    assert series["kinetic_energy"] == pytest.approx(
        (1000 * speeds[0] ** 2 + 64 * (speeds[1:] ** 2).mean(axis=0)) / 2, rel=1e-6, abs=1e-8
    )
    assert np.abs(series["trolley_velocity"]) == pytest.approx(speeds[0], abs=1e-8)


@given(st.floats(-3, 12), st.floats(-3, 7), st.floats(-4, 3), st.floats(-3, 4), st.integers(1, 4))
def test_odd_parameters_give_an_answer_or_a_refusal(stiffness, damping, motor_inertia, crank_inertia, count):
    cranks, drive = parts(f"crank.count={count}", f"crank.inertia={10**crank_inertia} kg*m^2")
    try:
        result = steady_state(
            cranks, replace(drive, stiffness=10**stiffness, damping=10**damping, inertia=10**motor_inertia)
        )
    except InputError:
        return
    assert np.isfinite(list(result.figures.values())).all()
    assert result.stalled or 0 < result.figures["mean_speed"] < 1.2 * 104.72 / 9.8


def test_a_stall_is_a_result_with_both_torques():
    result = simulated(THREE, "trolley.resistance=16 kN")
    assert result.stalled
    assert result.figures == pytest.approx(
        {"torque_needed": 3 * 16e3 * 0.8 / 2 / math.pi, "torque_available": 293.83 * 9.8 * 0.9}, rel=1e-4
    )


def test_passing_the_breakdown_slip_is_warned_of():
    assert not simulated(THREE, "crank.offset=60 deg").warnings
    assert "breakdown slip" in simulated(THREE, "crank.offset=0 deg").warnings[0]


def test_a_nameplate_gives_the_papers_motor():
    motor = Motor.from_nameplate(power=15e3, rated_speed=102.1, overload_ratio=2)
    assert (motor.synchronous_speed, motor.breakdown_torque, motor.breakdown_slip) == pytest.approx(
        (104.72, 293.83, 0.0933), rel=1e-3
    )


def test_a_start_up_needs_the_starting_torque_and_ends_in_steady_running():
    assert "starting_torque" in sim.start_up(*parts()).problem
    result = sim.start_up(*parts("motor.starting_torque=176.3 N*m"))
    assert result.series["motor_torque"][0] == pytest.approx(176.3 * 9.8 * 0.9)
    assert result.series["shaft_speed"].min() == 0
    assert 0 < result.figures["start_time"] < result.series["time"][-1]
    assert result.series["shaft_speed"][-512:].mean() == pytest.approx(10.27079, rel=1e-3)


def test_a_plant_takes_outside_inputs():
    cranks, drive = parts()
    plant = ShaftPlant(cranks, drive)
    held = plant.advance(2.0, torque=50)  # 441 N·m at the shaft is less than the resistance
    assert (held.angle, held.speed, held.coupling_torque) == (0, 0, pytest.approx(441))
    plant = ShaftPlant(replace(cranks, trolley=Trolley(1000)), drive)
    before, after = (plant.advance(20, speed=52.36).angle for _ in range(2))
    assert (after - before) / 20 == pytest.approx(52.36 / 9.8, rel=5e-3)


def test_the_cam_drive_meets_the_torque_that_the_cam_check_finds():
    motion = Motion(0.4, 3.0)
    result = steady_state(CamShaft(TROLLEY, motion), Drive(speed=math.pi / 3))
    assert result.series["trolley_position"] == pytest.approx(slab_position(result.series["time"]), abs=1e-9)
    assert result.figures["load_torque_max"] == pytest.approx(
        assess_cam(Cam(motion, 0.9), trolley=TROLLEY).figures["max_shaft_torque"], rel=1e-4
    )
    assert simulated(SLAB, "simulation.plant=cam").figures == pytest.approx(result.figures)


def test_the_statics_hold_the_trolley_in_equilibrium():
    guides = Guides(
        roller_drag=7962,
        roller_lift=9740,
        friction=0.008,
        guide_roller_diameter=0.046,
        guide_offset=0.37,
        pin_offset=0.52,
        pin_height=0.21,
    )
    s = sim.statics(Cranks(TROLLEY, 0.2, 0.8), guides).series
    way, sine = np.sign(np.sin(s["shaft_angle"])), np.sin(s["shaft_angle"]) / 4
    rod = s["rod_force"] * (-np.sqrt(1 - sine**2) + 1j * sine)
    loads = [(-0.52, rod), (-0.21j, way * 2 * 7962 + 2j * 9740), (0, -9806.65j)]
    for place, reaction in ((-0.37, s["near_guide"]), (0.37, s["far_guide"])):
        loads.append((place + 0.023j, -1j * reaction + way * 0.008 * np.abs(reaction)))
    assert np.abs(sum(force for _, force in loads)).max() < 1e-5
    assert np.abs(sum((np.conj(place) * force).imag for place, force in loads)).max() < 1e-5


@pytest.mark.parametrize(("torque", "slips"), [(900, False), (520, False), (480, True)])
def test_the_stepper_lags_and_slips_as_the_model_says(torque, slips):
    result = simulated(
        SLAB, f'stepper.pull_out=[["0 rpm", "{torque} N*m"], ["60 rpm", "{torque * 2 / 3} N*m"]]'
    )
    assert result.stalled == (result.figures["lost_steps"] > 0) == slips
    if torque == 900:
        assert result.figures["cruise_lag"] == pytest.approx(1.07e-3, abs=5e-6)


def test_a_single_step_rings_at_the_resonance():
    stepper = replace(load_machine(SLAB).stepper, trolley=Trolley(1000), damping=0)
    time = np.linspace(0, 10, 100_001)[1:]
    error = StepperPlant(stepper).advance([0.0], [1], time)["following_error"]
    assert np.count_nonzero(np.diff(np.sign(error))) / 20 == pytest.approx(
        math.sqrt(50 * 900 / 12.6) / 2 / math.pi, rel=0.01
    )


def test_the_shaft_law_moves_the_trolley_by_the_law():
    law, time = ShaftLaw(Motion(0.4, 3.0), Cranks(TROLLEY, 0.2, 0.8)), np.linspace(0, 12, 4999)
    angle = law.at(time)
    assert 1 - 0.2 * np.cos(angle) - np.sqrt(0.64 - (0.2 * np.sin(angle)) ** 2) == pytest.approx(
        slab_position(time), abs=1e-8
    )
    assert law.at([0, 3], 1) == pytest.approx([1.5157, 1.9568], abs=1e-4)


def test_the_servo_follows_the_law_unless_it_is_weak_or_unstable():
    assert simulated(SERVO).figures["max_position_error"] < 2e-5
    assert simulated(SERVO, "servo.max_torque=40 N*m").stalled
    unstable = simulated(SERVO, "servo.position_gain=400 1/s", "servo.speed_gain=5 N*m*s/rad")
    assert unstable.figures["max_position_error"] > 1e-3
    assert unstable.warnings


def test_a_sweep_takes_any_executor_and_outlives_bad_cases():
    cranks, drive = parts()
    drives = [drive, replace(drive, ratio=1), replace(drive, stiffness=1e15)]
    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
        good, stalled, refused = sim.sweep(partial(steady_state, cranks), drives, executor=pool)
    assert good.figures["coupling_torque_range"] == pytest.approx(3795.7, rel=2e-3)
    assert stalled.stalled
    assert "too stiff" in str(refused)

"""What a stepper driver needs of its step and direction signals."""

from dataclasses import astuple, dataclass

from profile_gen import InputError
from profile_gen.checks import choose


@dataclass(frozen=True, kw_only=True)
class Driver:
    """Least times, in seconds. Direction set-up and hold are measured from the step's rising edge."""

    pulse_high: float
    pulse_low: float
    direction_setup: float
    direction_hold: float

    def __post_init__(self) -> None:
        if not all(0 <= time <= 1e-3 for time in astuple(self)):
            raise InputError("a driver's pulse and direction times must be from 0 to 1 ms")

    @staticmethod
    def named(name: str) -> "Driver":
        return PRESETS[choose("driver", name, PRESETS)]


def _preset(pulse: float, setup: float, hold: float) -> Driver:
    return Driver(pulse_high=pulse, pulse_low=pulse, direction_setup=setup, direction_hold=hold)


PRESETS = {
    "A4988": _preset(1e-6, 0.2e-6, 0.2e-6),
    "DRV8825": _preset(1.9e-6, 0.65e-6, 0.65e-6),
    "TMC2209": _preset(0.1e-6, 0.02e-6, 0.02e-6),
    "TMC5160": _preset(0.1e-6, 0.02e-6, 0.02e-6),
    "DM542": _preset(2.5e-6, 5e-6, 0.0),  # no hold time is specified
}

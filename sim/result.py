"""What every simulation returns."""

from dataclasses import dataclass, field

from profile_gen.curve import Array

MAX_SIMULATED_TIME = 36_000.0  # seconds


@dataclass(frozen=True)
class Simulation:
    """Figures and time series in SI units.

    If `stalled`, `problem` says why, and the figures hold only what still has a meaning.
    """

    model: str
    figures: dict[str, float]
    series: dict[str, Array] = field(default_factory=dict)
    problem: str | None = None
    warnings: tuple[str, ...] = ()

    @property
    def stalled(self) -> bool:
        return self.problem is not None

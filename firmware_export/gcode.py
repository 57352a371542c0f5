"""The milling program for a cam's outline.

X0 Y0 is the cam's centre and Z0 the top of the plate. The path is that of the cutter's centre, so the
control applies no radius compensation. Coordinates are kept as whole counts of the last printed digit,
so that what is checked here is exactly what the control reads.
"""

import cmath
import math
from dataclasses import dataclass
from itertools import product

from profile_gen import Cam, DesignError, InputError
from profile_gen.checks import choose, require_not_negative, require_positive

from .contour import Arc, band_width, fit_contour
from .drawing import chords, require_cuttable
from .text import comment_text, stamp

MAX_PASSES = 1000
MAX_ARC_RADIUS = 9.0  # metres: flatter arcs overflow a Fanuc word, and grbl's single precision
MIN_ARC_COUNTS = 20  # a shorter arc could round to a full circle


@dataclass(frozen=True)
class _Dialect:
    decimals: dict[str, int]
    opening: tuple[str, ...] = ()
    setup: tuple[str, ...] = ()
    tool_change: bool = True
    closing: tuple[str, ...] = ()


DIALECTS = {
    # G64 would let LinuxCNC round the path without bound; G61 keeps it, and the path is tangent anyway.
    "linuxcnc": _Dialect({"mm": 4, "inch": 5}, ("%",), ("G91.1 G61",), closing=("%",)),
    "grbl": _Dialect({"mm": 4, "inch": 5}, tool_change=False),
    "fanuc": _Dialect({"mm": 3, "inch": 4}, ("%", "O1001"), closing=("%",)),
}
DIALECTS["haas"] = DIALECTS["fanuc"]
UNITS = {"mm": 1e-3, "inch": 0.0254}
DIRECTIONS = ("climb", "conventional")


@dataclass(frozen=True, kw_only=True)
class Cutting:
    """How the cam is milled. Lengths are in metres, feeds in m/s and the spindle speed in rad/s."""

    cutter_diameter: float
    depth_per_pass: float
    feed: float
    spindle: float
    dialect: str = "linuxcnc"
    units: str = "mm"
    direction: str = "climb"
    plunge_feed: float | None = None  # default: a third of the feed
    finish_allowance: float = 2e-4
    safe_height: float = 5e-3
    tool: int = 1

    def __post_init__(self) -> None:
        for key, choices in (("dialect", DIALECTS), ("units", UNITS), ("direction", DIRECTIONS)):
            object.__setattr__(self, key, choose(key, getattr(self, key), choices))
        positive = (
            "cutter_diameter",
            "depth_per_pass",
            "feed",
            "spindle",
            "plunge_feed",
            "safe_height",
            "tool",
        )
        require_positive(**{key: getattr(self, key) for key in positive})
        require_not_negative(finish_allowance=self.finish_allowance)
        if self.finish_allowance >= self.cutter_diameter / 2:
            raise InputError("finish_allowance must be less than the cutter's radius")

    @property
    def reach(self) -> float:
        """The radius of the tightest hollow that the roughing passes can follow."""
        return self.cutter_diameter / 2 + self.finish_allowance


def cam_gcode(cam: Cam, cutting: Cutting, *, name: str = "") -> str:
    """Roughing passes down through the plate, then one finishing pass at full depth. The bore is not cut."""
    if cam.thickness is None:
        raise InputError("G-code needs the cam's thickness")
    passes = math.ceil(cam.thickness / cutting.depth_per_pass - 1e-9)
    if passes > MAX_PASSES:
        raise InputError(f"depth_per_pass makes {passes:,} passes; the limit is {MAX_PASSES:,}")
    require_cuttable(cam, cutting.reach)
    dialect, words = DIALECTS[cutting.dialect], _Words(cutting)
    lines = [
        *dialect.opening,
        # The fixed first word keeps a name such as "LOGOPEN" from being one of LinuxCNC's active comments.
        f"(Cam {comment_text(name)})",
        f"({stamp(cam, cutting)})",
        "(X0 Y0 is the cam centre, Z0 the top of the plate. The bore is not cut.)",
        f"(Cutter {words.length(cutting.cutter_diameter)} {cutting.units}, {cutting.direction}, offset included)",
        f"G17 {'G21' if cutting.units == 'mm' else 'G20'} G40 G49 G80 G90 G94",
        *dialect.setup,
    ]
    retract = f"G0 Z{words.length(cutting.safe_height)}"
    if dialect.tool_change:
        lines += [
            f"T{cutting.tool} M6",
            "G54",
            f"G0 G43 H{cutting.tool} Z{words.length(cutting.safe_height)}",
        ]
    else:
        lines += ["G54", retract]
    lines.append(f"S{max(1, round(cutting.spindle * 30 / math.pi))} M3")
    rough = words.lap(cam, cutting.reach)
    finish = words.lap(cam, cutting.cutter_diameter / 2) if cutting.finish_allowance else rough
    laps = [
        (f"Roughing pass {n} of {passes}", cam.thickness * n / passes, rough) for n in range(1, passes + 1)
    ]
    for title, depth, (entry, first, *rest) in [*laps, ("Finishing pass", cam.thickness, finish)]:
        plunge = f"G1 Z{words.length(-depth)} F{words.feed(cutting.plunge_feed or cutting.feed / 3)}"
        lines += [f"({title})", entry, plunge, f"{first} F{words.feed(cutting.feed)}", *rest, retract]
    text = "\n".join([*lines, "M5", "M30", *dialect.closing]) + "\n"
    return text.upper() if dialect is DIALECTS["fanuc"] else text


class _Words:
    """Turns arcs into lines of G-code on the grid of the last printed digit."""

    def __init__(self, cutting: Cutting) -> None:
        self.cutting = cutting
        self.decimals = DIALECTS[cutting.dialect].decimals[cutting.units]
        self.grid = UNITS[cutting.units] / 10**self.decimals

    def length(self, metres: float) -> str:
        return self._counts(round(metres / self.grid))

    def feed(self, speed: float) -> str:
        return f"{max(speed * 60 / UNITS[self.cutting.units], 0.01):.2f}"

    def lap(self, cam: Cam, offset: float) -> list[str]:
        """A rapid to the entry point, then lead-in, contour and lead-out."""
        band = band_width(cam)
        sag = band / 25
        reserve = 0.6 * self.grid + sag
        if reserve > 0.42 * band:
            least = cam.tolerance * 0.6 * self.grid / (0.38 * band)
            raise DesignError(
                f"{self.cutting.dialect} programs in {self.cutting.units} move in steps of "
                f"{self.grid * 1e3:.3g} mm, too coarse for a tolerance of {cam.tolerance * 1e3:g} mm. "
                f"Raise cam.tolerance to {least * 1.05e3:.2g} mm, or change cutting.units."
            )
        arcs = list(fit_contour(cam, offset, reserve))
        # The leads are quarter circles outside the cam's highest point, where nothing can be in their way.
        join, heading, radius = arcs[0].start, arcs[0].heading, self.cutting.cutter_diameter / 2
        lead_in = Arc(join + radius * heading * (-1 - 1j), join, -math.pi / 2)
        lead_out = Arc(join, join + radius * heading * (1 - 1j), -math.pi / 2)
        arcs = [lead_in, *arcs, lead_out]
        if self.cutting.direction == "climb":  # clockwise round the outside, with the spindle on M3
            arcs = [arc.reversed() for arc in reversed(arcs)]
        here = self._snap(arcs[0].start, arcs[0].heading)
        lines = [f"G0 {self._pair('XY', here)}"]
        for arc in arcs:
            arriving = arc.heading * cmath.rect(1, arc.sweep)
            if (
                abs(arc.curvature) * MAX_ARC_RADIUS > 1
                and abs(arc.end - arc.start) > MIN_ARC_COUNTS * self.grid
            ):
                end = self._snap(arc.end, arriving)
                centre = self._centre(here, end, arc.sweep)
                lines.append(
                    f"G{3 if arc.sweep > 0 else 2} {self._pair('XY', end)} {self._pair('IJ', centre - here)}"
                )
                here = end
                continue
            for point in chords(arc, sag)[1:]:
                if (end := self._snap(point, arriving)) != here:
                    lines.append(f"G1 {self._pair('XY', end)}")
                    here = end
        return lines

    def _snap(self, point: complex, heading: complex) -> complex:
        """The neighbouring grid point nearest the path; a shift along the path does no harm."""
        exact = point / self.grid
        return min(_corners(exact), key=lambda corner: abs(((corner - exact) / heading).imag))

    def _centre(self, start: complex, end: complex, sweep: float) -> complex:
        """The grid point near the true centre from which the two rounded ends are most nearly equidistant."""
        exact = Arc(start, end, sweep).centre
        return min(_corners(exact), key=lambda corner: abs(abs(corner - start) - abs(corner - end)))

    def _pair(self, letters: str, point: complex) -> str:
        return f"{letters[0]}{self._counts(round(point.real))} {letters[1]}{self._counts(round(point.imag))}"

    def _counts(self, counts: int) -> str:
        return f"{counts / 10**self.decimals:.{self.decimals}f}"


def _corners(point: complex) -> list[complex]:
    x, y = math.floor(point.real), math.floor(point.imag)
    return [complex(x + i, y + j) for i, j in product((0, 1), repeat=2)]

"""Failure modes, from Annex B of Cortés Olivares (2022). All of an element's are equally likely."""

import numpy as np

from tasks.maintenance.policies.health_state.simulation.model import ELEMENTS

# The least and most hours that a failure lasts, then the least and most share of output lost.
Ranges = tuple[float, float, float, float]

_WIRING: dict[str, Ranges] = {
    **dict.fromkeys(
        ("connector", "UV ageing", "conduit", "animals", "insulation", "cracks"), (0.5, 4, 0.1, 0.5)
    ),
    **dict.fromkeys(("vandalism", "disconnection"), (0.5, 4, 0.1, 1)),
}
FAILURE_MODES: dict[str, dict[str, Ranges]] = {
    "panels": {
        **dict.fromkeys(
            ("delamination", "discolouration", "corrosion", "cracking"), (0.5, 168, 0.01, 1)
        ),
        **dict.fromkeys(("bubbles", "ribbon welds", "snail tracks"), (0.5, 168, 0.01, 1)),
        **dict.fromkeys(("hot spots", "bypass diode", "PID"), (0.5, 168, 0.33, 1)),
    },
    "structure": {
        **dict.fromkeys(("wind", "corrosion", "misalignment", "breakage"), (0.5, 36, 0.1, 0.5)),
        **dict.fromkeys(("tracker", "oil leak"), (0.5, 12, 0.1, 0.5)),
        "control": (0.5, 6, 0.1, 0.5),
    },
    "dc_wiring": _WIRING,
    "inverter": {
        **dict.fromkeys(("pollution", "grounding"), (0.25, 12, 0.99, 1)),
        **dict.fromkeys(("firmware", "fuses", "MPPT"), (0.25, 4, 0.99, 1)),
        **dict.fromkeys(
            ("overheating", "IGBT", "circuit board", "surge", "capacitor"), (0.5, 12, 0.99, 1)
        ),
        "vandalism": (0.5, 36, 0.99, 1),
        "contactor": (0.5, 4, 0.99, 1),
    },
    "ac_wiring": _WIRING,
    "transformer": {
        **dict.fromkeys(("connections", "open or short circuit", "overheating"), (6, 24, 0.99, 1)),
        **dict.fromkeys(("oxidation", "breakage", "insulation", "oil"), (6, 36, 0.99, 1)),
    },
}

MODE_COUNTS = np.array([len(FAILURE_MODES[name]) for name in ELEMENTS], dtype=np.int64)
MODES = np.zeros((len(ELEMENTS), MODE_COUNTS.max(), 4))
for _element, _name in enumerate(ELEMENTS):
    MODES[_element, : MODE_COUNTS[_element]] = list(FAILURE_MODES[_name].values())


def mean_lost_hours(element: int) -> float:
    """Hours of the unit's full output that an average failure takes."""
    ranges = MODES[element, : MODE_COUNTS[element]]
    return float(np.mean(ranges[:, :2].mean(axis=1) * ranges[:, 2:].mean(axis=1)))

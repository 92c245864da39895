"""What the paper reports for its own 1,814-bus grid (Ferrando et al., section IV)."""

from pima_core.learning.accuracy import GROUPS

NOISES = (0.01, 0.05, 0.10, 0.15)
SAMPLES = 500  # to train on, and as many to test on

# An error is consequential above these (Figures 3 and 4).
LMP_THRESHOLD = 0.1  # $/MWh
DISPATCH_THRESHOLD = 0.01  # per unit
MAPPED_DISPATCH_THRESHOLD = 0.001  # per unit

# Percent misclassified: a row for each noise, a column for each group.
TABLE_III = {
    "A7B": ((1.10, 0, 0, 0), (1.00, 0, 0, 0), (0.88, 0, 0, 0), (0.82, 0, 0, 0)),
    "A7H": ((0, 0.01, 0, 0), (0.42, 0.02, 0, 0), (1.14, 0.02, 0, 0.04), (1.90, 0.03, 0, 0.29)),
    "A17B": ((0.05, 0.001, 0, 0), (0.42, 0.02, 0, 0), (0.72, 0.02, 0, 0), (0.92, 0.02, 0, 0)),
    "A17H": ((0, 0, 0, 0), (0.10, 0.0005, 0, 0.03), (0.47, 0.02, 0, 0.57), (1.21, 0.01, 0, 1.18)),
    "F0B": ((0.04, 0.02, 0, 1.18), (0.41, 0.02, 0, 1.41), (0.89, 0.02, 0, 1.45), (1.49, 0.03, 0, 1.45)),
    "F0H": ((1.43, 0.002, 0, 0.08), (5.79, 0.02, 0, 1.42), (8.45, 0.03, 0, 2.47), (9.43, 0.04, 0, 3.42)),
}


def misclassified(hour: str, noise: float) -> dict[str, float] | None:
    """The paper's share for each group, if it has an hour of this name at this noise."""
    if hour not in TABLE_III or noise not in NOISES:
        return None
    return {group: percent / 100 for group, percent in zip(GROUPS, TABLE_III[hour][NOISES.index(noise)], strict=True)}

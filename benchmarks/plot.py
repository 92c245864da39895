"""The plot of docs/performance.md."""

from matplotlib.figure import Figure

SERIES = {  # row of the throughput table: its label, µs per unit, marker and colour
    "CVXPY with ECOS (ms)": ("CVXPY with ECOS", 1000, "s", "#d55e00"),
    "CVXPY with Clarabel (ms)": ("CVXPY with Clarabel", 1000, "^", "#e69f00"),
    "DAQP (µs)": ("DAQP", 1, "D", "#009e73"),
    "pima, new engine (µs)": ("pima", 1, "o", "#0072b2"),
}


def plot_throughput(columns, path):
    figure = Figure(figsize=(8, 3.2), layout="constrained")
    axes = figure.subplots()
    for row, (label, unit, marker, colour) in reversed(SERIES.items()):
        axes.plot([column[row] * unit for column in columns.values()], list(columns), marker, color=colour, label=label)
    axes.set(xscale="log", xlabel="µs a scenario on one core, at 15% noise (less is better)", ylabel="New York hour")
    axes.invert_yaxis()
    axes.grid(color="#e5e5e5")
    axes.spines[["top", "right"]].set_visible(False)
    figure.legend(loc="outside upper center", ncols=len(SERIES), frameon=False)
    figure.savefig(path, dpi=110)

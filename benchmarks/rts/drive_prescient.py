"""One day of RTS-GMLC in Prescient. This file runs in the peers' environment.

    python drive_prescient.py REQUEST.json ANSWER.json

The commitment is solved by HiGHS, and the five-minute dispatch by CBC. All else is Prescient's default.
"""

import csv
import json
import sys
from pathlib import Path

import pyomo.environ as pyomo
from prescient.simulator import Prescient, config


def admit_highs():
    """Prescient does not list HiGHS, and Egret asks of it two things that Pyomo's wrapper lacks."""
    config.prescient_solvers.append("highs")
    wrapper = type(pyomo.SolverFactory("highs"))
    solve = wrapper.solve
    wrapper.reset = lambda self: None
    wrapper.solve = lambda self, *model, warmstart=None, **options: solve(self, *model, **options)


def simulate(request):
    Prescient().simulate(
        data_path=request["data"],
        input_format="rts-gmlc",
        output_directory="output",
        start_date=request["day"],
        num_days=1,
        simulate_out_of_sample=True,
        ruc_horizon=request["hours"],
        ruc_mipgap=request["gap"],
        deterministic_ruc_solver="highs",
        deterministic_ruc_solver_options={"mip_rel_gap": request["gap"], "threads": 1},  # Egret passes HiGHS no gap
        sced_solver="cbc",
        sced_frequency_minutes=5,
        disable_stackgraphs=True,
    )
    with Path("output/daily_summary.csv").open() as days, Path("output/bus_detail.csv").open() as buses:
        day, times = next(csv.DictReader(days)), {(row["Hour"], row["Minute"]) for row in csv.DictReader(buses)}
    return {"intervals": len(times), "cost": float(day["Generation costs"]) + float(day["Fixed costs"])}


if __name__ == "__main__":
    admit_highs()
    Path(sys.argv[2]).write_text(json.dumps(simulate(json.loads(Path(sys.argv[1]).read_text()))))

"""One day of RTS-GMLC in Egret's tight model, solved by HiGHS. This file runs in the peers' environment.

    python drive_egret.py REQUEST.json ANSWER.json

Egret reads the published files itself. `_read`, `_as_both_state_it` and `_break_ties` hold what is changed.
"""

import json
import sys
from datetime import datetime, timedelta
from pathlib import Path

import pyomo.environ as pyomo
from egret.model_library.unit_commitment.uc_utils import SlackType
from egret.models.unit_commitment import create_tight_unit_commitment_model
from egret.parsers.rts_gmlc import parser
from pyomo.contrib.solver.solvers.highs import Highs

BASE_MVA = 100.0  # Egret's model is per unit, with costs in $
LONG = 100  # hours: more than any minimum time
SAME_PRICE = 1e-4  # $/MWh
CURTAIL_STEP, SHED_STEP = 0.001, 0.01  # $/MWh
LEFT_OUT = ("regulation_up_requirement", "regulation_down_requirement", "flexible_ramp_up_requirement")


def commit(request):
    """The cheapest schedule that HiGHS finds within the gap, and its proven bound."""
    data = _read(request, "DAY_AHEAD")
    model = _model(data, relaxed=False)
    found = Highs().solve(model, rel_gap=request["gap"], threads=1)
    on = {name: [round(model.UnitOn[name, t].value) for t in model.TimePeriods] for name, _ in _units(data)}
    return {"cost": found.incumbent_objective, "bound": found.objective_bound, "on": on}


def day_ahead(request):
    """The day's dispatch with the schedule `on` fixed."""
    data = _read(request, "DAY_AHEAD")
    for name, unit in _units(data):
        unit["fixed_commitment"] = {"data_type": "time_series", "values": request["on"][name]}
    return _priced(_model(data, relaxed=True), data, request.get("lmp"))


def real_time(request):
    """Each five minutes alone, under the hourly schedule `on`, from the given `dispatch` of the interval before."""
    day, answers = _read(request, "REAL_TIME"), []
    on = {name: [each for each in hours for _ in range(12)] for name, hours in request["on"].items()}
    for number, lmp in enumerate(request["lmp"]):
        data = day.clone_at_time_indices([number])
        for name, unit in _units(data):
            was_on = on[name][number - 1] if number else unit["initial_status"] > 0
            unit["fixed_commitment"], unit["initial_status"] = on[name][number], LONG if was_on else -LONG
            if number:
                unit["initial_p_output"] = request["dispatch"][number - 1][name]
        model = _model(data, relaxed=True)
        for name, unit in _units(data):  # Egret sees one interval, so it is told how high a unit can be and yet stop
            if on[name][number] and 0 in on[name][number:]:
                mw = unit["ramp_down_60min"] / 12 * (on[name][number:].index(0) - 1)
                model.PowerGeneratedAboveMinimum[name, 1].setub(min(mw, unit["p_max"] - unit["p_min"]) / BASE_MVA)
        answers.append(_priced(model, data, [lmp]))
    return answers


def _read(request, simulation):
    parser.round = lambda value, digits: round(value, digits + 5)  # or it moves the curves' points by up to 0.05 MW
    start = datetime.fromisoformat(request["day"])
    data = parser.create_ModelData(request["data"], start, start + timedelta(days=1), simulation)
    _as_both_state_it(data, request["penalties"])
    return data


def _as_both_state_it(data, penalties):
    system, generators = data.data["system"], data.data["elements"]["generator"]
    for key in LEFT_OUT:  # Egret lets a MW serve one product of each direction, and pima lets it serve all
        system.pop(key, None)
    system["load_mismatch_cost"] = penalties["shed"]
    system["spinning_reserve_penalty_price"] = system["flexible_ramp_penalty_price"] = penalties["reserve"]
    for _, branch in data.elements("branch"):
        branch["violation_penalty"] = penalties["overload"]
    for name, unit in _units(data):
        unit["startup_fuel"] = [(unit["min_down_time"], unit["startup_fuel"][-1][1])]  # every start is cold
        if unit["unit_type"] == "NUCLEAR":
            unit["fixed_commitment"], unit["spinning_capacity"] = 1, 0.0
        if unit["unit_type"] == "SYNC_COND":
            del generators[name]


def _units(data):
    return list(data.elements("generator", generator_type="thermal"))


def _model(data, relaxed):
    model = create_tight_unit_commitment_model(
        data, network_constraints="btheta_power_flow", relaxed=relaxed, slack_type=SlackType.BUS_BALANCE
    )
    _break_ties(model, data)
    return model


def _break_ties(model, data):
    """As pima does: each next farm is a little dearer to curtail, and each next bus to shed. See docs/method.md."""
    farms = [name for name, each in data.elements("generator") if each["unit_type"] in ("PV", "WIND")]
    row = {name: number for number, (name, _) in enumerate(data.elements("bus"))}
    curtailing = pyomo.quicksum(
        CURTAIL_STEP * place * (model.MaxNondispatchablePower[name, t] - model.NondispatchablePowerUsed[name, t])
        for place, name in enumerate(farms)
        for t in model.TimePeriods
    )
    shedding = pyomo.quicksum(SHED_STEP * row[bus] * mw for (bus, _), mw in model.LoadShedding.items())
    model.TotalCostObjective.expr += (curtailing + shedding) * BASE_MVA * pyomo.value(model.TimePeriodLengthHours)


def _priced(model, data, other):
    """The cost in $ and the prices by period and bus. If `other` prices differ, also the bound that they prove."""
    found, hours = Highs().solve(model, threads=1), data.data["system"]["time_period_length_minutes"] / 60
    balances = [
        {bus["id"]: model.TransmissionBlock[t].eq_p_balance[name] for name, bus in data.elements("bus")}
        for t in model.TimePeriods
    ]
    duals, scale = found.solution_loader.get_duals(), BASE_MVA * hours
    lmp = [{bus: duals[row] / scale for bus, row in rows.items()} for rows in balances]
    answer = {"cost": found.incumbent_objective, "lmp": lmp}
    if other:
        pairs = [(row, prices[bus]) for rows, prices in zip(balances, other, strict=True) for bus, row in rows.items()]
        if any(abs(duals[row] / scale - price) > SAME_PRICE for row, price in pairs):
            answer["bound"] = _lagrangian(model, [(row, price * scale) for row, price in pairs])
    return answer


def _lagrangian(model, multipliers):
    """The least cost if each bus may buy and sell freely at its price. It is the optimum only at optimal prices."""
    model.TotalCostObjective.expr += pyomo.quicksum(price * (row.ub - row.body) for row, price in multipliers)
    for row, _ in multipliers:
        row.deactivate()
    return Highs().solve(model, threads=1).incumbent_objective


if __name__ == "__main__":
    asked = json.loads(Path(sys.argv[1]).read_text())
    work = {each.__name__: each for each in (commit, day_ahead, real_time)}[asked["work"]]
    Path(sys.argv[2]).write_text(json.dumps(work(asked)))

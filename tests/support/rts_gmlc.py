"""Folders in RTS-GMLC's layout: the published one, and a tiny made-up one."""

import re
from importlib.resources import files
from pathlib import Path

PUBLISHED = Path(str(files("dispatches_data.packages.rts_gmlc")))  # without reserves.csv

TABLES = {
    "bus.csv": """\
Bus ID,Bus Name,BaseKV,Bus Type,MW Load,MW Shunt G,Area,lat,lng
1,River,230,Ref,0,0,1,33.1,-113.5
2,Town,230,PQ,150,0,1,33.4,-113.1
7,Ridge,230,PV,50,0,2,34.0,-112.0
""",
    "branch.csv": """\
UID,From Bus,To Bus,R,X,B,Cont Rating,LTE Rating,STE Rating,Tr Ratio
A1,1,2,0.01,0.1,0,175,190,200,0
A2,2,7,0.01,0.2,0,0,0,0,1.05
""",
    "dc_branch.csv": "UID,From Bus,To Bus,MW Load\nDC1,1,7,20\n",
    "gen.csv": """\
GEN UID,Bus ID,Unit Type,Category,Fuel,PMax MW,PMin MW,Min Down Time Hr,Min Up Time Hr,Ramp Rate MW/Min,\
Start Heat Cold MBTU,Start Heat Hot MBTU,Non Fuel Start Cost $,FOR,Fuel Price $/MMBTU,\
Output_pct_0,Output_pct_1,Output_pct_2,HR_avg_0,HR_incr_1,HR_incr_2,VOM,Pump Load MW,Storage Roundtrip Efficiency
steam,1,STEAM,Coal,Coal,200,50,4.5,8,2,500,300,100,0.04,2,0.25,0.5,1,12000,8000,9000,1,0,0
peaker,2,CT,Gas CT,NG,100,20,0,1,5,0,0,0,0.1,4,0.2,1,NA,15000,10000,NA,0,0,0
dam,2,HYDRO,Hydro,Hydro,10,0,0,0,10,0,0,0,0,0,1,0,0,3412,0,0,0,0,0
breeze,7,WIND,Wind,Wind,40,0,0,0,40,0,0,0,0,0,0,0,0,0,0,0,0,0,0
field,7,PV,Solar PV,Solar,20,0,0,0,20,0,0,0,0,0,0,0,0,0,0,0,0,0,0
roofs,2,RTPV,Solar RTPV,Solar,5,0,0,0,5,0,0,0,0,0,0,0,0,0,0,0,0,0,0
tower,7,CSP,CSP,Solar,30,5,1,1,3,0,0,0,0,0,0,0,0,0,0,0,1.1,0,0
cells,2,STORAGE,Storage,Storage,10,0,0,0,10,0,0,0,0,0,0,0,0,0,0,0,0,8,81
""",
    "storage.csv": """\
GEN UID,Storage,Max Volume GWh,Initial Volume GWh,position
tower,tower_salt,0.12,0,head
cells,cells_low,0.09,0.01,tail
cells,cells_high,0.04,0.02,head
""",
    "reserves.csv": """\
Reserve Product,Timeframe (sec),Requirement (MW),Eligible Regions,Eligible Device SubCategories,Direction
Spin_Up_R1,600,9,1,"(Gas CT,Coal,Wind,CSP)",Up
Flex_Down,1200,4,"(1,2)",(Coal),Down
""",
    "simulation_objects.csv": """\
Simulation_Parameters,Description,DAY_AHEAD,REAL_TIME
Period_Resolution,seconds,3600,900
Reserve_Products,products,"(Flex_Down, Spin_Up)",(Spin_Up)
""",
}
SERIES = {  # by file: each column's MW at the start of the day ahead
    "load": {"1": 120, "2": 40},
    "plants": {"dam": 6, "breeze": 25, "field": 10, "roofs": 2, "tower": 12},
    "spin": {"Spin_Up_R1": 7},
}
_POINTERS = [
    *(("Area", area, "MW Load", "load") for area in "12"),
    *(("Generator", name, "PMax MW", "plants") for name in ("dam", "breeze", "field", "roofs")),
    *(("Generator", name, "PMin MW", "plants") for name in ("dam", "roofs")),
    ("Generator", "tower_salt", "Natural_Inflow", "plants"),
    ("Reserve", "Spin_Up_R1", "Requirement", "spin"),
]
DAYS = ((2024, 2, 29), (2024, 3, 1))


def tiny(folder):
    """Writes two days, and returns the tables' folder. MW rise by 0.01 a period, and are 1 higher in real time."""
    tables, series = folder / "SourceData", folder / "series"
    tables.mkdir(parents=True)
    series.mkdir()
    pointers = ["Simulation,Category,Object,Parameter,Scaling Factor,Data File"]
    for market, periods, more in (("DAY_AHEAD", 24, 0), ("REAL_TIME", 96, 1)):
        pointers += [f"{market},{','.join(what)},1,../series/{market}_{file}.csv" for *what, file in _POINTERS]
        for file, columns in SERIES.items():
            times = enumerate((*day, period + 1) for day in DAYS for period in range(periods))
            rows = [(*time, *(round(mw + more + step / 100, 2) for mw in columns.values())) for step, time in times]
            _write(series / f"{market}_{file}.csv", [("Year", "Month", "Day", "Period", *columns), *rows])
    pointers.append("DAY_AHEAD,Reserve,Flex_Down,Requirement,1,../series/flex.csv")
    hours = range(1, 25)
    _write(series / "flex.csv", [("Year", "Month", "Day", *hours), *((*day, *(h / 2 for h in hours)) for day in DAYS)])
    for name, text in (TABLES | {"timeseries_pointers.csv": "\n".join(pointers) + "\n"}).items():
        (tables / name).write_text(text)
    return tables


def _write(path, rows):
    path.write_text("".join(",".join(map(str, row)) + "\n" for row in rows))


def edit(path, pattern, new):
    text, count = re.subn(pattern, new, path.read_text(), flags=re.MULTILINE)
    assert count, pattern
    path.write_text(text)

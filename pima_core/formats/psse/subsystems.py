"""A .sub file: named sets of buses."""

import re
from collections.abc import Iterator
from typing import Literal

import numpy as np
from pydantic import AliasChoices, BaseModel, Field

from pima_core.arrays import Bools
from pima_core.errors import InputError
from pima_core.formats.psse.elements import Statement
from pima_core.formats.study.spelling import suggestion
from pima_core.grid.case import Buses

_WITHOUT_A_FILE = re.compile(r"(AREA|ZONE|OWNER|KV) (\d+\.?\d*)", re.IGNORECASE)  # as in SINGLE BRANCH IN AREA 5


class _Selector(BaseModel):
    kind: Literal["bus", "area", "zone", "owner", "kv_range"]
    low: float = Field(validation_alias=AliasChoices("from", "lo"))
    high: float = Field(validation_alias=AliasChoices("to", "hi"))


class _Group(BaseModel):
    join: object = None  # None outside JOIN
    selectors: list[_Selector] = []
    retained: list[Statement] = []


class _Subsystem(BaseModel):
    name: str
    groups: list[_Group] = []
    retained: list[Statement] = []


class SubFile(BaseModel):
    subsystems: list[_Subsystem] = []
    retained: list[Statement] = []

    def not_understood(self) -> Iterator[Statement]:
        yield from self.retained
        for subsystem in self.subsystems:
            yield from subsystem.retained
            yield from (statement for group in subsystem.groups for statement in group.retained)

    def notices(self) -> Iterator[str]:
        for subsystem in self.subsystems:
            kinds = {each.kind for group in subsystem.groups if group.join is None for each in group.selectors}
            if kinds > {"kv_range"}:
                yield f"KVRANGE adds buses to subsystem {subsystem.name}; it narrows other selectors only inside a JOIN"

    def select(self, name: str, buses: Buses, source: str) -> Bools:
        """The buses of the subsystem that the file `source` names."""
        found = [each for each in self.subsystems if each.name.strip().upper() == name.strip().upper()]
        if not found and (own := _WITHOUT_A_FILE.fullmatch(name)):
            selector = {"kind": own[1].lower().replace("kv", "kv_range"), "from": own[2], "to": own[2]}
            found = [_Subsystem(name=name, groups=[_Group(selectors=[_Selector.model_validate(selector)])])]
        if len(found) != 1:
            known = [each.name for each in self.subsystems]
            cause = f"the .sub file has {len(found) or 'none'} of this name" + suggestion(name, set(known) - {name})
            raise InputError(source, cause if known else "no .sub file defines it", f"subsystem {name}")
        chosen = np.zeros(len(buses), bool)
        for group in found[0].groups:
            chosen |= _members(group, buses, source, name)
        if not chosen.any():
            raise InputError(source, "none of the case's buses is in it", f"subsystem {name}")
        return chosen


def _members(group: _Group, buses: Buses, source: str, name: str) -> Bools:
    """Selectors add up, as in PSS/E. Only a JOIN narrows: it takes the buses that each kind of its selectors has."""
    columns = {"bus": buses.number, "area": buses.area, "zone": np.array(buses.zone), "owner": np.array(buses.owner)}
    selected: dict[str, Bools] = {}
    for selector in group.selectors:
        values = columns.get(selector.kind, buses.base_kv)
        if not np.any(values):
            cause = f"it selects by {selector.kind.replace('kv_range', 'voltage')}, which the case does not give"
            raise InputError(source, cause, f"subsystem {name}")
        kind = selector.kind if group.join is not None else "any"
        selected[kind] = selected.get(kind, False) | ((selector.low <= values) & (values <= selector.high))
    return np.all(list(selected.values()), axis=0) if selected else np.zeros(len(buses), bool)

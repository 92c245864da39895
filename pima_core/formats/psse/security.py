"""The .con, .mon and .sub files of a contingency analysis, as rules of a market on one case."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

from pima_core.arrays import Ints
from pima_core.errors import InputError
from pima_core.formats.psse.contingencies import read_outages
from pima_core.formats.psse.elements import Elements
from pima_core.formats.psse.monitored import read_monitored
from pima_core.formats.psse.scopes import Scopes
from pima_core.formats.psse.statements import StatementFile, Text
from pima_core.formats.psse.subsystems import Subsystems
from pima_core.grid.case import Case
from pima_core.market.rules import Interface


@dataclass(frozen=True, eq=False)
class Security:
    outages: Mapping[tuple[int, ...], str] = field(default_factory=dict)  # branch rows, and a name or ""
    watched: Ints | None = None  # branch rows; None unless a .mon file lists some
    interfaces: tuple[Interface, ...] = ()
    notices: tuple[str, ...] = ()  # each begins with its file's name


def read_security(
    case: Case, *, con: Text | None = None, mon: Text | None = None, sub: Text | None = None, skip_unknown: bool = False
) -> Security:
    """Bind the files to a case of any format, by bus numbers and circuits.

    A line that is not understood is refused, or with `skip_unknown` named in a notice.
    """
    elements, security, files = Elements(case), Security(), [StatementFile(sub or (b"", ""), skip_unknown)]
    scopes = Scopes(elements, Subsystems(files[0], case.buses))
    if con is not None:
        files.append(file := StatementFile(con, skip_unknown))
        security = replace(security, outages=read_outages(file, elements, scopes))
        if not security.outages:
            raise _nothing_usable(file, f"it has no outage of a branch of {case.source}")
    if mon is not None:
        files.append(file := StatementFile(mon, skip_unknown))
        watched, interfaces = read_monitored(file, elements, scopes)
        if not len(watched) and not interfaces:
            raise _nothing_usable(file, f"it monitors no branch and no interface of {case.source}")
        security = replace(security, watched=watched if len(watched) else None, interfaces=tuple(interfaces))
    return replace(security, notices=tuple(f"{file.source}: {notice}" for file in files for notice in file.notices))


def _nothing_usable(file: StatementFile, cause: str) -> InputError:
    return InputError(file.source, "; ".join([cause, *file.notices[:3]]))

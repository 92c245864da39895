"""What the scenarios of one hour add up to, in a state that merges across shards."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Self

if TYPE_CHECKING:
    import pyarrow as pa

    from pima_core.market.hour import Hour
    from pima_core.market.result import Result


@dataclass(frozen=True, eq=False)
class Statistics:
    """A summary of bounded size of one hour's scenarios. It does not hold the hour, so it is cheap to send."""

    scenarios: int

    @classmethod
    def of(cls, result: "Result", first_position: int = 0) -> Self:
        """Summarise a shard whose first scenario is number `first_position` (0-based) of its hour."""
        return cls(len(result))

    def merge(self, other: "Statistics") -> "Statistics":
        """The statistics of both sets of scenarios, which belong to one hour and share no position."""
        return Statistics(self.scenarios + other.scenarios)

    def to_bytes(self) -> bytes:
        return str(self.scenarios).encode()

    @classmethod
    def from_bytes(cls, data: bytes) -> Self:
        return cls(int(data))

    def tables(self, hour: "Hour") -> dict[str, "pa.Table"]:
        """The estimates with their confidence intervals, by table name."""
        import pyarrow as pa

        return {"summary": pa.table({"scenarios": [self.scenarios]})}

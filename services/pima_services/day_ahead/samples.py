"""An hour's training samples: shards of drawn scenarios with their certified optima, kept as Parquet."""

from collections.abc import Iterable
from dataclasses import dataclass

import pyarrow as pa

from pima_core.errors import PimaError
from pima_core.market.hour import Hour
from pima_core.market.result import Result
from pima_core.optimization.optimum import solve_scenarios
from pima_core.results.codec import result_from_parquet, result_to_parquet
from pima_services.day_ahead.recipe import Recipe
from pima_services.registry.versions import model_name
from pima_services.settings import Settings
from pima_services.storage import Location, locate

FORMAT_VERSION = 2  # part of the path, so a pima reads only what it can. Version 1 had smaller shards
ESE_SHARD, SOLVER_SHARD = 10_000, 50  # scenarios; never by the number of workers, which must not change the samples


@dataclass(frozen=True, eq=False)
class Shard:
    """Consecutive samples of one hour, and the file that keeps them."""

    recipe: Recipe
    rows: range
    file: Location

    def solve(self, hour: Hour) -> bytes:
        """Draw the scenarios and find their optima."""
        inputs = self.recipe.sampling.draw(hour, self.rows.start, self.rows.stop)
        return result_to_parquet(solve_scenarios(hour, inputs, self.recipe.solver))


def shards_of(recipe: Recipe, settings: Settings) -> list[Shard]:
    root = locate(settings.samples or str(settings.home / "samples")) / f"v{FORMAT_VERSION}"
    folder = root / f"{model_name(recipe.label, recipe.hour.fingerprint)}-{recipe.samples_digest}"
    rows, size = range(recipe.samples), ESE_SHARD if recipe.solver == "ese" else SOLVER_SHARD
    return [
        Shard(recipe, rows[start : start + size], folder / f"part-{start // size:05d}.parquet")
        for start in rows[::size]
    ]


def unsolved(shards: list[Shard]) -> list[Shard]:
    """Files are published whole, so one that is there is finished."""
    kept = {entry.location.name for entry in shards[0].file.parent.files()}
    return [shard for shard in shards if shard.file.name not in kept]


def read_samples(files: Iterable[tuple[Location, bytes | None]], hour: Hour) -> Result:
    """Each file comes with its content, or with None to be read here."""
    parts = []
    for file, data in files:
        try:
            parts.append(result_from_parquet(file.read() if data is None else data, hour))
        except (pa.ArrowException, KeyError) as error:
            raise PimaError(f"{file} is damaged: delete it, and it will be drawn again") from error
    return Result.concatenate(parts)

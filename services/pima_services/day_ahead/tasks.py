"""The two kinds of day-ahead work, and the worker that does them."""

from collections.abc import Iterator
from dataclasses import dataclass, field

from pima_core.errors import InfeasibleError
from pima_core.market.hour import Hour
from pima_services.day_ahead.recipe import Recipe
from pima_services.day_ahead.review import Rival, find_rival, train_and_review
from pima_services.day_ahead.samples import Shard, read_samples, shards_of, unsolved
from pima_services.registry.tracking import Candidate
from pima_services.settings import Settings
from pima_services.storage import LocalPath, Location


@dataclass(frozen=True, eq=False)
class Sample:
    """Draw and solve a shard. Its outcome is the file's content if the worker cannot reach the file, else None."""

    shard: Shard
    relayed: bool


@dataclass(frozen=True, eq=False)
class Train:
    """Train on an hour's samples. Its outcome is a Candidate."""

    recipe: Recipe
    files: tuple[tuple[Location, bytes | None], ...]
    rival: Rival | None


class Worker:
    def __init__(self) -> None:
        self._last: Recipe | None = None

    def __call__(self, task: Sample | Train) -> Candidate | bytes | None:
        return self._sample(task) if isinstance(task, Sample) else self._train(task)

    def _sample(self, task: Sample) -> bytes | None:
        data = task.shard.solve(self._warm_hour(task.shard.recipe))
        if task.relayed:
            return data
        task.shard.file.write(data)
        return None

    def _train(self, task: Train) -> Candidate:
        truth = read_samples(task.files, self._warm_hour(task.recipe))
        try:
            return train_and_review(task.recipe, truth, task.rival)
        except InfeasibleError as error:
            raise InfeasibleError(f"{task.recipe.label}: {error}") from None

    def _warm_hour(self, recipe: Recipe) -> Hour:
        """The last task's copy of the same hour, whose network is already factorised."""
        if self._last is None or self._last.samples_digest != recipe.samples_digest:
            self._last = recipe
        return self._last.hour


@dataclass
class Backlog:
    """What is left to do for some recipes. An hour's training is due when its last shard is in."""

    recipes: list[Recipe]
    settings: Settings
    in_process: bool
    _awaited: dict[str, int] = field(default_factory=dict)

    def tasks(self) -> Iterator[Sample | Train]:
        """Hour after hour, so that one can train while the next is sampled. Kept shards are not solved again."""
        for recipe in self.recipes:
            shards = unsolved(shards_of(recipe, self.settings))
            self._awaited[recipe.digest] = len(shards)
            yield from (Sample(shard, self._relayed(shard)) for shard in shards)
            if not shards:
                yield self._training(recipe)

    def after(self, task: Sample, data: bytes | None) -> Train | None:
        """Take in a finished shard, and give the training that waited for it."""
        if data is not None:
            task.shard.file.write(data)
        recipe = task.shard.recipe
        self._awaited[recipe.digest] -= 1
        return None if self._awaited[recipe.digest] else self._training(recipe)

    def _training(self, recipe: Recipe) -> Train:
        shards = shards_of(recipe, self.settings)
        files = tuple((shard.file, shard.file.read() if self._relayed(shard) else None) for shard in shards)
        return Train(recipe, files, find_rival(self.settings, recipe.hour))

    def _relayed(self, shard: Shard) -> bool:
        """The workers of a joined cluster share no disk with this process."""
        return isinstance(shard.file, LocalPath) and self.settings.ray_address is not None and not self.in_process

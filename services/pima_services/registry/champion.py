"""The model that clears an hour."""

from dataclasses import dataclass, field


@dataclass(frozen=True)
class Champion:
    """A registered model version. Two are equal if they are the same version with the same weights."""

    name: str
    version: int
    weights: bytes = field(repr=False)  # for Classifier.from_bytes

    def __str__(self) -> str:
        return f"{self.name}/{self.version}"

"""A quantity by interval and element, kept as the few columns that its file has."""

from dataclasses import dataclass

import numpy as np

from pima_core.arrays import Floats, Ints


@dataclass(frozen=True, eq=False)
class Dated:
    """Each of the elements `rows` takes its `share` of one column of `values`."""

    rows: Ints
    values: Floats  # (intervals, columns)
    column: Ints  # (rows,)
    share: Floats | float = 1.0

    @staticmethod
    def of(columns: list[tuple[Ints, Floats]], intervals: int) -> "Dated":
        """From the rows of each column and its values. Where two have a row in common, the later counts."""
        column = {row: position for position, (rows, _) in enumerate(columns) for row in rows.tolist()}
        values = np.column_stack([values for _, values in columns]) if columns else np.zeros((intervals, 0))
        return Dated(np.array(list(column), dtype=np.int64), values, np.array(list(column.values()), dtype=np.int64))

    def over(self, usual: Floats, number: int) -> Floats:
        """`usual` (elements,), with the values of one interval laid over it."""
        if not len(self.rows):
            return usual
        values = usual.copy()
        values[self.rows] = self.values[number, self.column] * self.share
        return values

"""Rows that are kept as arrays. A large site or crowd is too slow to handle a row at a time."""

from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import Any, TypeVar

from numpy.typing import NDArray

Row = TypeVar("Row")


class Columns(Sequence[Row]):
    """An array for each field of a row, in the fields' order. Rows are made only if one is read."""

    def __init__(self, row_type: type[Row], **arrays: NDArray[Any]) -> None:
        self._row_type, self.arrays = row_type, arrays

    @cached_property
    def _rows(self) -> tuple[Row, ...]:
        fields = (
            map(tuple, a.tolist()) if a.ndim > 1 else a.tolist() for a in self.arrays.values()
        )
        return tuple(map(self._row_type, *fields))

    def __len__(self) -> int:
        return len(next(iter(self.arrays.values())))

    def __getitem__(self, at: Any) -> Any:
        return self._rows[at]

    def __iter__(self) -> Iterator[Row]:
        return iter(self._rows)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Sequence) and self._rows == tuple(other)

    def __repr__(self) -> str:
        return repr(self._rows)

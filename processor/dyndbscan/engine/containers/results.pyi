"""Builds what a batch returns. The usual ways cost more than clustering a point, however little they copy."""

from typing import TypeVar

from dyndbscan.engine.arrays import Int64s
from dyndbscan.engine.containers.primitives import Stack
from dyndbscan.engine.containers.tables import FlatTable

_Record = TypeVar("_Record")

def first(column: FlatTable[int], count: int) -> Int64s:
    """`column[:count].copy()`"""

def take(column: FlatTable[int], rows: Stack) -> Int64s:
    """`column[rows]`"""

def frozen(kind: type[_Record], values: tuple[object, ...]) -> _Record:
    """`kind(*values)`, for a frozen dataclass with slots."""

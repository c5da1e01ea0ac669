"""Precomputes which bins and cells can hold a neighbour of a position, for every spot in a tile.

Along each axis a tile has 2 bins, a bin has 2 cells, and a cell has 4 spots. All are numbered in Z-order
within their tile, so the leading bits of a spot are its cell and its bin. A neighbour is at most two cells
away, so only the tiles that meet at the position's nearest corner matter.
"""

from functools import cache
from typing import NamedTuple

import numpy as np

from dyndbscan.engine.arrays import Bools, Int32s, Int64s

_SLACK = 1.001  # Allows for cells being slightly narrowed, and for rounding in the spot.


class Stencil(NamedTuple):
    directions: Int32s
    """By bin, the directions in base 3 of the tiles at its corner."""
    near_bins: Int64s
    """By spot, a mask of the bins of those tiles, one tile after another."""
    near_cells: Int64s
    """By spot and tile, a mask of cells."""


def _z_order(bits: int, axes: int) -> Int64s:
    """The coordinates that each number stands for."""
    numbers = np.arange(2 ** (bits * axes))[:, np.newaxis]
    coordinates: Int64s = np.sum(
        [(numbers >> (axes * bit + np.arange(axes)) & 1) << bit for bit in range(bits)], axis=0
    )
    return coordinates


def _masks(flags: Bools) -> Int64s:
    padded = np.zeros((*flags.shape[:-1], 64), np.bool_)
    padded[..., : flags.shape[-1]] = flags
    return np.packbits(padded, axis=-1, bitorder="little").view("<i8")[..., 0].astype(np.int64)


@cache
def stencil(axes: int) -> Stencil:
    halves, cells, spots = (_z_order(bits, axes) for bits in (1, 2, 4))
    along = np.arange(16)[:, np.newaxis, np.newaxis]
    squares = np.zeros((len(spots), len(halves), len(cells)), np.int16)
    for axis in range(axes):
        steps = np.where(along < 8, -1, 1) * halves[:, axis, np.newaxis]
        offsets = 16 * steps + 4 * cells[:, axis] - along
        gaps = np.maximum(0, np.maximum(offsets - 1, -offsets - 4)).astype(np.int16)
        squares += (gaps**2)[spots[:, axis]]
    near = squares <= int(16 * axes * _SLACK)
    directions = ((2 * halves[:, np.newaxis] - 1) * halves + 1) @ 3 ** np.arange(axes)
    near_bins = np.any(near.reshape(len(spots), -1, len(halves)), axis=2)
    return Stencil(directions.astype(np.int32), _masks(near_bins), _masks(near))

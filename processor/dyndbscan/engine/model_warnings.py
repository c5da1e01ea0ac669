"""Decides when a model looks for a wrong set-up, and warns of each kind once."""

import warnings
from collections.abc import Iterable

from dyndbscan.engine.advice import Advice, about_columns, about_points, about_settings
from dyndbscan.engine.clustering import Clustering
from dyndbscan.engine.definition import Definition

_LONGEST_WAIT = 10_000


class ModelWarnings:
    """Looks ever more rarely as points arrive, so that a batch pays next to nothing.

    `depth` is the number of calls between the user's code and a method of this class.
    """

    def __init__(self, definition: Definition) -> None:
        self._definition = definition
        self._given: set[str] = set()
        self._columns: tuple[str, ...] = ()
        self._added = 0
        self._next_look = 2
        self._next_look_at_zeros = max(2, definition.min_samples)

    def check_settings(self, depth: int) -> None:
        self._warn(about_settings(self._definition, _as_keyword), depth)

    def check_columns(self, names: tuple[str, ...], depth: int) -> None:
        if names and names != self._columns:
            self._warn(about_columns(self._definition, names, self._columns), depth)
            self._columns = self._columns or names

    def check_points(self, clustering: Clustering, added: int, depth: int) -> None:
        self._added += added
        zeros = clustering.zero_rows if clustering.dimensions == 2 else 0
        if self._added >= self._next_look or zeros >= self._next_look_at_zeros:
            self._next_look = self._added + min(self._added, max(_LONGEST_WAIT, len(clustering)))
            if zeros >= self._next_look_at_zeros:
                self._next_look_at_zeros = 2 * zeros
            self._warn(about_points([clustering], _as_keyword), depth)

    def _warn(self, found: Iterable[Advice], depth: int) -> None:
        for advice in found:
            if advice.kind not in self._given:
                self._given.add(advice.kind)
                warnings.warn(advice.text, stacklevel=depth + 3)


def _as_keyword(name: str, value: str | float | list[float]) -> str:
    if isinstance(value, list):
        return f"{name}=[{', '.join(f'{factor:g}' for factor in value) or '...'}]"
    return f"{name}={value:.12g}" if isinstance(value, float) else f"{name}={value!r}"

"""The Python API."""

from collections.abc import Iterable, Iterator
from numbers import Real
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from dyndbscan.engine.arguments import Ids, as_id, as_ids, as_points, column_names
from dyndbscan.engine.arrays import Bools, Floats, Int32s, Int64s
from dyndbscan.engine.clustering import Clustering
from dyndbscan.engine.definition import NEWEST_FORMAT, Definition, define
from dyndbscan.engine.geometry import Shapes, exemplars
from dyndbscan.engine.model_warnings import ModelWarnings
from dyndbscan.engine.outcome import NOISE, Changes

_SPACE = "default"


class DynamicDBSCAN:
    """A DBSCAN clustering that stays current while points are added, moved and deleted.

    Ids are strings; a whole number or a UUID means its string. The first point fixes the dimensions.
    A batch that is refused raises ValueError and changes nothing. Use a model from one thread at a time.
    """

    def __init__(
        self,
        eps: float,
        min_samples: int = 10,
        n_hashes: int = 10,
        seed: int = 0,
        method: str | None = None,
        metric: str = "euclidean",
        *,
        shifts: Iterable[float] | None = None,
        scale: Iterable[float] | None = None,
    ) -> None:
        self._definition = define(
            eps,
            min_samples=min_samples,
            n_hashes=n_hashes,
            seed=seed,
            method=method,
            metric=metric,
            shifts=shifts,
            scale=scale,
        )
        self._clustering: Clustering | None = None
        self._dimensions = self._definition.embedding.dimensions
        self._warnings = ModelWarnings(self._definition)
        self._warnings.check_settings(depth=1)

    @property
    def shifts(self) -> Floats:
        """The shift of each grid."""
        return np.array(self._definition.shifts, np.float64)

    def update(self, ids: Ids = (), points: ArrayLike = (), *, delete: Ids = ()) -> Changes:
        """One batch: the deletions, then the additions.

        Adding a live id moves the point, and deleting an unknown id changes nothing.
        """
        return self._update(ids, points, delete)

    def add(self, ids: Ids, points: ArrayLike) -> Changes:
        """Adds or moves points, as one batch."""
        return self._update(ids, points, ())

    def delete(self, ids: Ids) -> Changes:
        """Deletes points, as one batch."""
        return self._update((), (), ids)

    def labels(self, ids: Ids) -> Int64s:
        """Each point's cluster id, or -1 for noise. Raises KeyError for an unknown id."""
        slots = self._slots(ids)
        return np.empty(0, np.int64) if self._clustering is None else self._clustering.labels(slots)

    def is_core(self, ids: Ids) -> Bools:
        """Whether each point is a core point. Raises KeyError for an unknown id."""
        slots = self._slots(ids)
        return np.empty(0, np.bool_) if self._clustering is None else self._clustering.is_core(slots)

    def predict(self, points: ArrayLike) -> Int64s:
        """The cluster that each point would border (the lowest id, if several), or -1. Changes nothing."""
        given = as_points(points, [], self._dimensions, self._definition.scale)
        self._warnings.check_columns(column_names(points), depth=1)
        if not len(given):
            return np.full(0, NOISE, np.int64)
        if self._clustering is None:
            return Clustering(self._definition, given.shape[1]).predict(_SPACE, given)
        return self._clustering.predict(_SPACE, given)

    def points(self, ids: Ids) -> Floats:
        """Each point's coordinates as they were given. Raises KeyError for an unknown id."""
        slots = self._slots(ids)
        if self._clustering is None:
            return np.empty((0, self._dimensions or 0))
        return self._clustering.coordinates(slots)

    def members(self, cluster: int) -> list[str]:
        """The ids in a cluster, or with -1 those of the noise. There are none if no cluster has that id."""
        if not isinstance(cluster, Real):
            raise ValueError(f"cluster must be one cluster's id, or -1 for noise, not {cluster!r}")
        if self._clustering is None:
            return []
        slots = self._clustering.slots()
        return self._clustering.ids(slots[self._clustering.labels(slots) == cluster])

    def clusters(self) -> list[dict[str, Any]]:
        """Each cluster's `cluster`, `size`, `core`, `centroid`, `bounds` and `exemplar`, by rising id."""
        clustering, definition = self._clustering, self._definition
        if clustering is None or not clustering.cluster_count:
            return []
        slots = clustering.slots()
        slots = slots[clustering.labels(slots) != NOISE]
        slots = slots[np.argsort(clustering.labels(slots), kind="stable")]
        labels, groups, sizes = np.unique(clustering.labels(slots), return_inverse=True, return_counts=True)
        points = clustering.coordinates(slots)
        shapes = Shapes(len(labels), clustering.dimensions, definition.metric)
        shapes.add(groups, points)
        nearest = exemplars(points, sizes, definition.metric, definition.scale)
        cores = np.bincount(groups[clustering.is_core(slots)], minlength=len(labels))
        columns = (
            labels.tolist(),
            sizes.tolist(),
            cores.tolist(),
            shapes.describe(),
            clustering.ids(slots[nearest]),
        )
        return [
            {"cluster": label, "size": size, "core": core, **shape, "exemplar": exemplar}
            for label, size, core, shape, exemplar in zip(*columns, strict=True)
        ]

    def __iter__(self) -> Iterator[str]:
        """The ids that are live now. The model may change during the iteration."""
        return iter([] if self._clustering is None else self._clustering.ids(self._clustering.slots()))

    def __len__(self) -> int:
        return 0 if self._clustering is None else len(self._clustering)

    def __contains__(self, point_id: object) -> bool:
        try:
            name = as_id(point_id)
        except ValueError:
            return False
        return self._clustering is not None and bool(self._clustering.find([_SPACE], [name])[0])

    def __repr__(self) -> str:
        settings = ", ".join(f"{k}={v!r}" for k, v in self._definition.as_stored().items() if k != "shifts")
        return f"<DynamicDBSCAN({settings}) with {len(self)} points>"

    def __getstate__(self) -> dict[str, Any]:
        # Only built-in values are saved, so that a pickle survives changes to the engine and to NumPy.
        state: dict[str, Any] = {
            "format": self._definition.format,
            "definition": self._definition.as_stored(),
        }
        if self._clustering is not None:
            rows = self._clustering.read(self._clustering.slots())
            state["dimensions"] = self._clustering.dimensions
            state["next_cluster"] = self._clustering.next_cluster
            state["ids"] = rows.ids
            state["coordinates"] = rows.coordinates.astype("<f8").tobytes()
            state["labels"] = rows.labels.astype("<i8").tobytes()
        return state

    def __setstate__(self, state: dict[str, Any]) -> None:
        if state["format"] not in range(1, NEWEST_FORMAT + 1):
            raise ValueError(
                f"this model was saved in format {state['format']!r}; upgrade dyndbscan to open it"
            )
        self._definition = Definition(**state["definition"])
        self._warnings = ModelWarnings(self._definition)
        self._clustering = None
        self._dimensions = state.get("dimensions", self._definition.embedding.dimensions)
        if "ids" in state:
            self._clustering = Clustering(self._definition, state["dimensions"], state["next_cluster"])
            coordinates = np.frombuffer(state["coordinates"], "<f8").reshape(-1, state["dimensions"])
            labels = np.frombuffer(state["labels"], "<i8")
            self._clustering.adopt([_SPACE] * len(labels), state["ids"], coordinates, labels)

    def _update(self, ids: Ids, points: ArrayLike, delete: Ids) -> Changes:
        clustering = self._clustering
        added, deleted = as_ids(ids), as_ids(delete)
        given = as_points(points, added, self._dimensions, self._definition.scale)
        if len(given) != len(added):
            raise ValueError(
                f"there are {len(added)} ids but {len(given)} points; give one point for each id"
            )
        if clustering is None:
            if not added:
                return Changes([], np.empty(0, np.int64), np.empty(0, np.int64), [], [])
            clustering = Clustering(self._definition, given.shape[1])
        if columns := column_names(points):
            self._warnings.check_columns(columns, depth=2)
        changes = clustering.update(_SPACE, deleted, added, given)
        self._clustering, self._dimensions = clustering, clustering.dimensions
        if added:
            self._warnings.check_points(clustering, len(added), depth=2)
        return changes

    def _slots(self, ids: Ids) -> Int32s:
        wanted = as_ids(ids)
        if self._clustering is None:
            slots = np.zeros(len(wanted), np.int32)
        else:
            slots = self._clustering.find([_SPACE] * len(wanted), wanted)
        if not slots.all():
            raise KeyError(wanted[slots.argmin()])
        return slots

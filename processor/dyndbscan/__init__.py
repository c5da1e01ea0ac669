"""DBSCAN that stays current while points are added, moved and deleted.

The names below and `dyndbscan.sklearn.DBSCAN` are the whole public API. Every other submodule is private.

Two terms recur. A space is a set of points that is clustered on its own, and is the repartition key. NAME is
--name, the prefix of a deployment's topics and groups. To read the processor, start at `stages`. `runtime`
runs the stages, `state` is the state store, and `engine` is the algorithm.
"""

from dyndbscan.engine.model import DynamicDBSCAN
from dyndbscan.engine.outcome import Changes, ClusterEvent

__all__ = ["Changes", "ClusterEvent", "DynamicDBSCAN"]

# Pickles then hold only public names, and outlive any move of the modules.
Changes.__module__ = ClusterEvent.__module__ = DynamicDBSCAN.__module__ = __name__

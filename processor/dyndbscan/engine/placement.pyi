"""The arithmetic that turns a point's coordinates into its position, for each metric."""

from dyndbscan.engine.arrays import Floats

class Placement:
    inputs: int
    """How many coordinates a point has."""
    outputs: int
    """How many a position has."""
    def write(self, points: Floats, source: int, positions: Floats, target: int) -> None:
        """Places one row. Only compiled code can call this."""

    def of(self, points: Floats) -> Floats:
        """Returns the position of each row."""

class Scaling(Placement):
    def __init__(self, factors: Floats) -> None: ...

class OnSphere(Placement):
    def __init__(self, radius: float) -> None: ...

class UnitLength(Placement):
    def __init__(self, dimensions: int) -> None: ...

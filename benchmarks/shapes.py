"""The data of the exact method's benchmark."""

from collections.abc import Callable, Iterator

import numpy as np

from benchmarks.cliffs import Batch, Workload, batch_of, flapping
from benchmarks.streams import BATCH, EPS, MIN_SAMPLES, blobs
from dyndbscan import DynamicDBSCAN
from dyndbscan.engine.arrays import Floats, Int64s
from dyndbscan.engine.metric import EARTH_RADIUS


def wide_blobs(count: int, dimensions: int) -> Floats:
    """Ten blobs in which about one pair in 50 is within `EPS`, whatever the dimensions."""
    ninth = 2 / (9 * dimensions)
    square = dimensions * (1 - ninth - 2.054 * ninth**0.5) ** 3  # chi-square's second percentile
    return blobs(count, dimensions, spread=EPS / (2 * square) ** 0.5)


def embeddings(count: int, dimensions: int = 384, topics: int = 50) -> Floats:
    """Topics whose members are a cosine distance of about 0.22 apart, and 10% unrelated vectors."""
    rng = np.random.default_rng(0)
    points = rng.normal(size=(topics, dimensions))[rng.integers(topics, size=count)]
    points[rng.random(count) < 0.1] = 0
    return points + rng.normal(0, 0.53, points.shape)


def dense(count: int, window: int, neighbours: int) -> Floats:
    """Uniform on a square so small that a point has about this many neighbours, edges allowed for."""
    side = EPS * (np.pi * window / neighbours) ** 0.5 - 0.45 * EPS
    return np.random.default_rng(0).uniform(0, side, (count, 2))


def on_globe(metres: Floats, latitude: float, longitude: float) -> Floats:
    """Centres a flat patch at a place, as `[lat, lon]`. At the size of a city, distances hardly change."""
    north, east = np.degrees((metres - metres.mean(axis=0)) / EARTH_RADIUS).T
    return np.column_stack([latitude + north, longitude + east / np.cos(np.radians(latitude + north))])


def _stripes(count: int, rng: np.random.Generator) -> Floats:
    """Two short diagonal lines a hair over `EPS` apart, which no bounding box can separate."""
    along, across = rng.uniform(0, EPS / 2, count), rng.integers(2, size=count) * EPS * 1.001
    return np.column_stack([along + across, along - across]) / 2**0.5


def _sliding(size: int, draw: Callable[[int], Floats]) -> Workload:
    def batches() -> Iterator[Batch]:
        for start in range(0, size, BATCH):
            oldest = np.arange(start, start + BATCH)
            yield batch_of(oldest + size, draw(BATCH), oldest)

    return Workload(draw(size), batches())


def no_witness(size: int, rng: np.random.Generator) -> Workload:
    return _sliding(size, lambda count: _stripes(count, rng))


def leaving_witnesses(size: int, rng: np.random.Generator) -> Workload:
    def draw(count: int) -> Floats:
        points = _stripes(count, rng)
        points[rng.random(count) < 20 / size] += np.array([1, -1]) * EPS / 500
        return points

    return _sliding(size, draw)


def flapping_witness(size: int, rng: np.random.Generator) -> Workload:
    """A detour keeps the stripes one cluster, so the labels stay while the direct edge comes and goes."""
    detour = np.array([[0.1, -1.3], [-0.5, -0.7]]) * EPS
    start = np.vstack([_stripes(size, rng), detour.repeat(MIN_SAMPLES, axis=0)])
    return Workload(start, flapping(len(start), _stripes(100, rng) + np.array([1, -1]) * EPS / 500))


AWKWARD = {
    "Dense cells just out of each other's reach": no_witness,
    "The same, with a few witnesses that keep leaving": leaving_witnesses,
    "The same, with every witness coming and going": flapping_witness,
}


def widened(
    build: Callable[[int, np.random.Generator], Workload],
    dimensions: int,
    size: int,
    rng: np.random.Generator,
) -> Workload:
    """A 2-D workload, laid aslant in more dimensions."""
    flat = build(size, rng)
    axes = np.linalg.qr(rng.normal(size=(dimensions, 2)))[0].T
    batches = (batch._replace(points=batch.points @ axes) for batch in flat.batches)
    return Workload(flat.start @ axes, batches, flat.points_a_space)


def labelled_shapes(count: int) -> dict[str, tuple[Floats, Int64s]]:
    from sklearn import datasets

    sheared, of_sheared = datasets.make_blobs(count, random_state=170)
    shapes = {
        "Moons": datasets.make_moons(count, noise=0.09, random_state=0),
        "Circles": datasets.make_circles(count, noise=0.07, factor=0.5, random_state=0),
        "Blobs": datasets.make_blobs(count, centers=5, random_state=30),
        "Sheared blobs": (sheared @ [[0.6, -0.6], [-0.4, 0.8]], of_sheared),
        "Blobs of unequal spread": datasets.make_blobs(count, cluster_std=[1, 2.5, 0.5], random_state=170),
    }
    return {title: (points / points.std(axis=0), truth) for title, (points, truth) in shapes.items()}


def best_score(points: Floats, truth: Int64s, method: str, seeds: int) -> tuple[float, float]:
    """The best adjusted Rand index, as a mean over seeds and with noise as one class, and its eps."""
    from sklearn.metrics import adjusted_rand_score

    def score(eps: float, seed: int) -> float:
        model = DynamicDBSCAN(eps, min_samples=MIN_SAMPLES, seed=seed, method=method)
        model.add(range(len(points)), points)
        return float(adjusted_rand_score(truth, model.labels(range(len(points)))))

    return max(
        (sum(score(eps, seed) for seed in range(seeds)) / seeds, eps)
        for eps in np.geomspace(0.01, 0.6, 80).tolist()
    )

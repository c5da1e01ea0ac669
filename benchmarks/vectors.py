"""Seeded vectors that resemble sentence embeddings."""

import numpy as np
from numpy.typing import NDArray

Vectors = NDArray[np.float32]

# The variance within the leading principal axes of sentence-transformers/all-MiniLM-L6-v2's unit vectors,
# measured on 30,000 short texts: package descriptions, dictionary definitions and quotations.
_VARIANCE_WITHIN = {
    0: 0,
    1: 0.049,
    3: 0.083,
    9: 0.157,
    17: 0.230,
    33: 0.340,
    65: 0.496,
    97: 0.612,
    129: 0.702,
    193: 0.831,
    257: 0.909,
    321: 0.942,
    384: 0.951,
}
_MEAN_SQUARED = 0.049
_TOPIC_SHARE = 0.3


def unstructured(count: int, _window: int, dimensions: int = 384) -> Vectors:
    return np.random.default_rng(0).standard_normal((count, dimensions), np.float32)


def like_sentences(count: int, window: int, dimensions: int = 384) -> Vectors:
    """Vectors with MiniLM's covariance: 70% unrelated, and 30% in topics whose sizes follow Zipf's law.

    The largest topic has about 1,500 members in a window of 30,000, and a larger window has more topics. Two
    members are a cosine distance of 0.1 to 0.4 apart. Wider vectors spread the same variance over more axes.
    """
    rng = np.random.default_rng(0)
    within = np.interp(
        np.linspace(0, 384, dimensions + 1), list(_VARIANCE_WITHIN), list(_VARIANCE_WITHIN.values())
    )
    rotation = np.linalg.qr(rng.normal(size=(dimensions, dimensions))).Q
    mixing = (np.sqrt(np.diff(within))[:, np.newaxis] * rotation).astype(np.float32)
    vectors = rng.standard_normal((count, dimensions), np.float32)

    weights = np.tile(1 / np.arange(1, 301), max(1, window // 30_000))
    centres = rng.standard_normal((len(weights), dimensions), np.float32)
    members = np.flatnonzero(rng.random(count) < _TOPIC_SHARE)
    topics = rng.choice(len(weights), len(members), p=weights / weights.sum())
    own_share = rng.uniform(0.1, 0.4, (len(members), 1))
    vectors[members] = np.sqrt(1 - own_share) * centres[topics] + np.sqrt(own_share) * vectors[members]
    mean = (_MEAN_SQUARED**0.5 * rotation[-1]).astype(np.float32)
    return vectors @ mixing + mean

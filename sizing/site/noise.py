"""Random variation for generated load and weather."""

import numpy as np

from sizing.core.arrays import Floats, Ints


def persistent_noise(random: np.random.Generator, count: int, correlation: float) -> Floats:
    """Standard normal values, each with this correlation to the last."""
    memory = correlation ** np.arange(30)
    return np.convolve(random.normal(size=count + memory.size - 1), memory / np.linalg.norm(memory), "valid")


def ranks_within(groups: Ints, values: Floats) -> Floats:
    """The values' order in each group, spread evenly between 0 and 1."""
    _, group, sizes = np.unique(groups, return_inverse=True, return_counts=True)
    position = np.lexsort((values, group)).argsort() - (np.cumsum(sizes) - sizes)[group]
    return (position + 0.5) / sizes[group]

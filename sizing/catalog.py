"""Every kind of job and every generated sample. Routes, tasks, the schema and the command line follow."""

import functools
from collections.abc import Callable
from typing import Any

from sizing.dataset import Dataset
from sizing.economics.job import ECONOMICS
from sizing.economics.simulation import SIMULATION
from sizing.kind import JobKind
from sizing.shortfall.job import SHORTFALL
from sizing.site.sample import sample_home
from sizing.system.job import SYSTEM

_KINDS: list[JobKind[Any, Any]] = [
    SHORTFALL,
    SIMULATION,
    ECONOMICS,
    SYSTEM,
]
KINDS = {kind.name: kind for kind in _KINDS}

SAMPLES: dict[str, Callable[[], Dataset]] = {
    "sample": sample_home,
}


@functools.cache
def sample_dataset(dataset_id: str) -> Dataset:
    return SAMPLES[dataset_id]()

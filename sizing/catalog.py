"""Every kind of job and every generated sample. Routes, tasks, the schema and the command line follow."""

import functools
from collections.abc import Callable
from typing import Any

from sizing.dataset import Dataset
from sizing.economics.job import ECONOMICS
from sizing.economics.simulation import SIMULATION
from sizing.kind import JobKind
from sizing.pv.flexibility import PV_FLEXIBILITY
from sizing.pv.forecast import PV_FORECAST
from sizing.pv.sample import sample_plant
from sizing.shortfall.job import SHORTFALL
from sizing.site.sample import sample_home
from sizing.system.job import SYSTEM

_KINDS: list[JobKind[Any, Any]] = [
    SHORTFALL,
    SIMULATION,
    ECONOMICS,
    SYSTEM,
    PV_FORECAST,
    PV_FLEXIBILITY,
]
KINDS = {kind.name: kind for kind in _KINDS}

SAMPLES: dict[str, Callable[[], Dataset]] = {
    "sample": sample_home,
    "sample-pv": sample_plant,
}


@functools.cache
def sample_dataset(dataset_id: str) -> Dataset:
    return SAMPLES[dataset_id]()

"""Plain batteries, one step at a time."""

import math

import numpy as np


def level_when_repeated(load, pv, capacity, metric="time", charge=0.95, discharge=0.95, limit=math.inf):
    """Repeats the record until the store ends as it began."""
    store, before = capacity / 2, None
    while before is None or abs(store - before) > 1e-12:
        before, failed, unserved = store, 0, 0.0
        for used, made in zip(load, pv, strict=True):
            if made >= used:
                store = min(store + charge * min(made - used, limit), capacity)
                continue
            given = min(used - made, limit, store * discharge)
            store -= given / discharge
            failed += used - made - given > 1e-9
            unserved += used - made - given
    return 1 - (failed / len(load) if metric == "time" else unserved / sum(load))


def levels_in_other_years(load, pv, capacity, years=2000):
    """The share of hours served in each of many years. Rows are days, drawn freely: they have no seasons."""
    random = np.random.default_rng(11)
    load_factor, pv_factor = np.exp(0.13 * random.standard_t(4, years)), np.exp(random.normal(0, 0.06, years))
    store, served = np.full(years, capacity / 2), np.zeros(years)
    for days in random.integers(len(load), size=(len(load), years)):
        for net in pv[days].T * pv_factor - load[days].T * load_factor:
            store = store + np.minimum(net * 0.95, net / 0.95)
            served, store = served + (store >= -1e-9), store.clip(0, capacity)
    return served / load.size

"""One battery, one step at a time, in plain Python."""

import math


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

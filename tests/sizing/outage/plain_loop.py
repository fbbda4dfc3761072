"""One power cut, step by step, written apart from the product. Steps are hours, and losses 5% each way."""

import numpy as np


def lasts(deficits, first, hours, capacity, power, level=None, generator=None):
    """A generator is its power, its fuel an hour and a kWh, and its tank. It follows the load."""
    level, (most, per_hour, per_kwh, tank) = capacity if level is None else level, generator or (0, 0, 0, 0)
    for step in range(first, first + hours):
        deficit = deficits[step % len(deficits)]
        given = min(max(deficit, 0), power, 0.95 * level)
        level = min(level - given / 0.95 + 0.95 * min(max(-deficit, 0), power), capacity)
        if (lacking := deficit - given) > 1e-9:
            tank -= per_hour + per_kwh * lacking
            if lacking > most or tank < 0:
                return False
    return True


def share_lasting(deficits, hours, capacity, power, levels=None, generator=None):
    deficits = list(deficits)
    return np.mean(
        [
            lasts(
                deficits, first, hours, capacity, power, None if levels is None else levels[first], generator
            )
            for first in range(len(deficits))
        ]
    )

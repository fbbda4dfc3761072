"""Generated problems: every kind of law at one home's scale."""

from typing import Any

import numpy as np

from sizing.newsvendor.job import NEWSVENDOR_EXAMPLE

# Mean and standard deviation of the first period's demand and production, then the second's.
_MOMENTS_KWH = ((6, 1.5), (18, 6), (10, 2.5), (1, 0.4))


def law(kind: str, mean: float, std: float, samples: int) -> dict[str, Any]:
    match kind:
        case "uniform":
            return {"kind": kind, "low": mean - 1.7 * std, "high": mean + 1.7 * std}
        case "triangular":
            return {"kind": kind, "low": mean - 2 * std, "mode": mean - std, "high": mean + 3 * std}
        case "constant":
            return {"kind": kind, "value": mean}
        case "empirical":
            draws = np.random.default_rng(mean).gamma((mean / std) ** 2, std**2 / mean, samples)
            return {"kind": kind, "values": draws.round(3).tolist()}
    return {"kind": kind, "mean": mean, "std": std}


def problem(kinds: tuple[str, ...], samples: int = 365) -> dict[str, Any]:
    laws = [law(kind, *moments, samples) for kind, moments in zip(kinds, _MOMENTS_KWH, strict=True)]
    return NEWSVENDOR_EXAMPLE | {
        "charge_period": {"hours": 9, "demand_kwh": laws[0], "production_kwh": laws[1]},
        "discharge_period": {"hours": 15, "demand_kwh": laws[2], "production_kwh": laws[3]},
    }

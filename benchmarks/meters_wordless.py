"""How often measured homes are read right when their headers say nothing, against a rule of thumb."""

from collections import Counter
from collections.abc import Iterator

import numpy as np
import pandas as pd

from benchmarks.harness import print_table, real_data
from sizing.core.errors import InputError
from sizing.meters import read_dataset

# The reader's thresholds were chosen from the first three, though its rules were checked on all.
HOMES = {"tuned on": ("seattle", "sydney", "fontana-1"), "others": ("fontana-2", "fontana-3")}
SETS = (
    ("load", "pv"),
    ("import", "export"),
    ("import", "pv"),
    ("load", "export"),
    ("import", "export", "pv"),
    ("load", "pv", "import", "export"),
)
NONSENSE = ("Frudo", "Gnarp", "Hylzo", "Jomb")


def records(name: str, rng: np.random.Generator) -> Iterator[pd.DataFrame]:
    """Hourly, from two days to two months, with PV of half to twice its size."""
    home = pd.read_csv(real_data() / "households" / f"{name}.csv", index_col=0, parse_dates=True)
    for scale in (0.5, 1, 2):
        flows = pd.DataFrame({"load": home["load_kwh"], "pv": scale * home["pv_kwh"]})
        net = flows["load"] - flows["pv"]
        flows = flows.assign(**{"import": net.clip(lower=0), "export": (-net).clip(lower=0)})
        hourly = flows.resample("h").sum().round(3)
        for days in (2, 7, 60) * 2:
            part = hourly.iloc[24 * rng.integers(len(hourly) // 24 - days) :][: 24 * days]
            if part.any().all():
                yield part


def ours(home: pd.DataFrame, columns: list[str]) -> str:
    """A channel that the reader derives from these columns must be the home's too."""
    nameless = home[columns].set_axis([f"{each} (kWh)" for each in NONSENSE[: len(columns)]], axis=1)
    try:
        channels = read_dataset(nameless.rename_axis("Blixt").to_csv().encode()).channels
    except InputError:
        return "asked"
    is_right = all(
        name in home and np.allclose(values, home[name], atol=0.002) for name, values in channels.items()
    )
    return "misread" if not is_right else "right" if channels.keys() >= set(columns) else "in part"


def rule_of_thumb(flows: pd.DataFrame) -> str:
    """Of two columns, the sunnier is export if the other ever stops, and else PV."""
    at_noon = flows[flows.index.to_series().dt.hour.between(10, 14)].sum() / flows.sum()
    use, supply = at_noon.sort_values().index
    guess = ("import", "export") if (flows[use] == 0).any() else ("load", "pv")
    return "right" if (use, supply) == guess else "misread"


def main() -> None:
    rng, rows = np.random.default_rng(0), []
    for group, names in HOMES.items():
        parts = [part for name in names for part in records(name, rng)]
        for columns in SETS:
            found = Counter(ours(part, list(rng.permutation(columns))) for part in parts)
            simple = Counter(rule_of_thumb(part[list(columns)]) for part in parts if len(columns) == 2)
            counts = (found[each] for each in ("right", "in part", "asked", "misread"))
            rows.append((group, ", ".join(columns), *counts, simple["misread"] if simple else ""))
    print_table(
        ("Homes", "Columns", "Right", "In part", "Asked", "Misread", "Misread by the rule of thumb"), rows
    )


if __name__ == "__main__":
    main()

"""Peak shaving on measured businesses: the controller against foresight, a plain rule and SAM."""

import sys
from dataclasses import replace

import numpy as np

from benchmarks.harness import print_table, real_data
from benchmarks.money.businesses import (
    MONTHLY_PEAK,
    PER_KW,
    PER_KWH,
    SIZES,
    TUNED,
    UNTUNED,
    battery_of,
    billed_saving,
    business_on,
    plain_rule_saving,
    sam_peak_shaver,
    sam_saving,
)
from benchmarks.money.dispatch import speed_row
from benchmarks.money.tariffs import windowed
from sizing.simulation.operation import operate

MIDDLE_SIZE = SIZES[2]
OTHER_CHARGES = {
    "The year's peak": {"per_kw": 12 * PER_KW, "per": "year"},
    "A ratchet of 80% over 11 months": {"per_kw": PER_KW, "ratchet": {"share": 0.8, "months": 11}},
    "The mean of 3 days": {"per_kw": PER_KW, "mean_of_days": 3},
}
CHEAP_NIGHTS = windowed(0.18, 0.04, (0, 6, 0.09, 0.04)) | {"demand_per_kw_month": PER_KW}


def savings(home, size, by_year=False):
    """With foresight, by the controller and by the plain rule, each from half full."""
    runs = (operate(home, battery_of(*size), each, size[0] / 2, float) for each in ("optimal", "predictive"))
    return [*map(billed_saving, runs), plain_rule_saving(home, *size, by_year)]


def share_cells(rows):
    best, ours, plain = np.array(rows).T
    shares = ours / best
    return [
        f"{each:.0%}" for each in (shares.mean(), shares.min(), (plain / best).mean(), (ours / plain).min())
    ]


HEADINGS = ["`predictive`", "Its worst case", "Plain rule", "Least against the plain rule"]


def monthly_peaks(data):
    rows = []
    for label, names in (("Not tuned on", UNTUNED), ("Tuned on", TUNED)):
        homes = [business_on(data, name) for name in names]
        found = np.array([[savings(home, size) for size in SIZES] for home in homes])
        sam = np.array([sam_saving(home, *MIDDLE_SIZE) for home in homes])
        best, ours, _ = found[:, SIZES.index(MIDDLE_SIZE)].T
        beside_sam = (f"{(each / best).mean():.0%}" for each in (ours, sam))
        rows.append([label, *share_cells(found.reshape(-1, 3)), *beside_sam])
    print_table(["Businesses", *HEADINGS, "`predictive`, 250 kWh", "SAM, 250 kWh"], rows)


def other_tariffs(data):
    tariffs = {
        label: {"import_per_kwh": PER_KWH, "demand_charges": [each]} for label, each in OTHER_CHARGES.items()
    }
    rows = []
    for label, tariff in (tariffs | {"The month's peak, with cheap nights": CHEAP_NIGHTS}).items():
        by_year = OTHER_CHARGES.get(label, {}).get("per") == "year"
        found = [savings(business_on(data, name, tariff), MIDDLE_SIZE, by_year) for name in UNTUNED]
        rows.append([label, *share_cells(found)])
    print_table(["Charge", *HEADINGS], rows)


def speed(data):
    rows = []
    for label, tariff in (("a flat price", MONTHLY_PEAK), ("cheap nights", CHEAP_NIGHTS)):
        home, battery = business_on(data, "steel", tariff), battery_of(*MIDDLE_SIZE)
        models = [sam_peak_shaver(home, *MIDDLE_SIZE) for _ in range(2)]
        rows.append(
            speed_row(
                f"`predictive` under a demand charge and {label}",
                lambda home=home, battery=battery: operate(replace(home), battery, "predictive", 0.0, float),
                "SAM's peak shaving",
                lambda models=models: models.pop().execute(),
                2,
            )
        )
    print_table(
        ["Work, on a quarter-hourly year", "CPU seconds", "Baseline", "CPU seconds", "Times as fast"], rows
    )


PARTS = {part.__name__: part for part in (speed, monthly_peaks, other_tariffs)}


def report(data, names=()):
    for name in names or PARTS:
        PARTS[name](data)


if __name__ == "__main__":
    report(real_data(), sys.argv[1:])

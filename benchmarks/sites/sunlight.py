"""The climate's seasons and level against long records of sunlight, beside what the latitude alone gives."""

from pathlib import Path

import numpy as np

from benchmarks.harness import print_table
from benchmarks.panels import SUNS, exposure_mj_m2
from sizing.site.sun.climate import climate_at
from sizing.site.sun.geometry import above_air_wm2

_MID_MONTHS = (np.arange(12) + 0.5) * 365.25 / 12


def sunlight(data: Path) -> None:
    rows = []
    for name, (latitude, longitude, _) in SUNS.items():
        days = exposure_mj_m2(data, name)
        real_wm2 = days.groupby(days.index.month).mean().to_numpy() * 1e6 / 86400
        row = [name]
        for known_longitude in (longitude, None):
            light_wm2 = climate_at(latitude, known_longitude).mean_clearness * above_air_wm2(
                latitude, _MID_MONTHS
            )
            misplaced = np.abs(light_wm2 / light_wm2.sum() - real_wm2 / real_wm2.sum()).sum()
            row += [f"{misplaced:.1%}", f"{light_wm2.sum() / real_wm2.sum() - 1:+.0%}"]
        rows.append(row)
    print_table(
        ["Place", "Error of a month's share", "Yearly light", "By latitude alone: share", "Light"], rows
    )

"""What coarse readings of load and PV hide of a battery's saving.

Within one reading the load and the PV each rise and fall, so the site both imports and exports, and a
battery can store the one for the other. Their difference over the whole reading shows only the net. A meter's
own import and export hide nothing.
"""

from collections.abc import Iterator

import numpy as np

from sizing.core.messages import note
from sizing.core.schema import Notice
from sizing.site import SiteRecord

_STEP_MINUTES, _MOST_HIDDEN_SHARES = (5, 30, 60), (0.0, 0.22, 0.26)
"""The most that was hidden at each step on a few measured homes, as a share of the saving at their finest
step (docs/ranges.md). Other steps are interpolated."""


def most_hidden_share(record: SiteRecord) -> float:
    """Give the most that the record's step may hide, as a share of the saving that it shows."""
    if record.two_way_kwh is not None or record.has_other_generation:
        return 0.0
    of_true = np.interp(np.log(record.grid.interval_minutes), np.log(_STEP_MINUTES), _MOST_HIDDEN_SHARES)
    return float(of_true / (1 - of_true))


def coarse_reading_warnings(record: SiteRecord) -> Iterator[Notice]:
    """Note that the saving is probably understated, for a record with PV on which a battery is run."""
    if (share := most_hidden_share(record)) and np.nansum(record.pv_kwh):
        yield note(
            "saving_understated",
            "Use and solar every {step_minutes} minutes hide the swings within each reading, so a battery's "
            "saving from solar is probably understated, by up to {share:.0%}.",
            message="A meter's import_kwh and export_kwh, or finer readings, show it all.",
            text="A meter's import and export, or finer readings, show it all.",
            fields=["site"],
            step_minutes=record.grid.interval_minutes,
            share=share / (1 + share),
        )

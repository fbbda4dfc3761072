"""Keep a controlled circuit's share of use as a channel too, for plans that give it its own price."""

import re

import numpy as np

from sizing.core.arrays import Floats
from sizing.meters.registers import Account

CONTROLLED_LOAD = "controlled_load_kwh"
_USE_CHANNELS = ("load", "import", "consumption")


def controlled_load(
    channel: str, by_tag: dict[str, Floats], total: Floats, account: Account
) -> Floats | None:
    """`by_tag` holds the registers that add up to `total`."""
    if channel not in _USE_CHANNELS or len(by_tag) < 2:
        return None
    tags = [tag for tag in by_tag if tag.startswith("controlled")]
    if not tags and "e1" in by_tag:
        # NEM12 does not say what a stream is for. A second one that runs beside E1 is nearly always this.
        tags = [
            tag for tag in by_tag if re.fullmatch(r"e[2-9]", tag) and _runs_beside(by_tag[tag], by_tag["e1"])
        ]
        if tags:
            account.note(f"{' and '.join(tags).upper()} was taken as the controlled load, {CONTROLLED_LOAD}.")
    if not tags:
        return None
    return np.where(np.isnan(total), np.nan, np.nansum([by_tag[tag] for tag in tags], axis=0))


def _runs_beside(one: Floats, other: Floats) -> bool:
    """Not the stream of a meter that replaced the other."""
    return bool(np.isfinite(one + other).sum() > np.isfinite(one).sum() / 2)

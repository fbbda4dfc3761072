"""What a dataset holds beside its energy: a controlled circuit's share of use, and each channel's unit."""

import re

import numpy as np

from sizing.core.arrays import Floats
from sizing.core.messages import refusal
from sizing.meters.registers import Account, Register, quoted
from sizing.timeseries.dataset import ENERGY_CHANNELS
from sizing.timeseries.units import CHANNEL_UNITS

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


def adds_up(register: Register) -> bool:
    """Its values are amounts, to be shared out over shorter steps; otherwise levels, to be repeated."""
    return register.role != "keep" or bool(
        register.stated_unit and CHANNEL_UNITS[register.stated_unit].adds_up
    )


def channel_units(registers: list[Register], names: list[str], account: Account) -> dict[str, str]:
    """Of the channels called `names`. A unit that was assumed is no ground to convert or refuse by."""
    is_assumed = "unit_assumed" in account.warnings
    units = {name: "kWh" for name in names if name in (*ENERGY_CHANNELS, CONTROLLED_LOAD) and not is_assumed}
    for register in registers:
        unit = register.stated_unit
        if unit and register.role == "keep" and units.setdefault(register.tag, unit) != unit:
            raise refusal(
                "file",
                "mixed_units",
                "{name} is in {unit} in one place and in {other_unit} in another; download all of it in one "
                "unit, or upload the files apart",
                name=quoted(register.tag),
                unit=units[register.tag],
                other_unit=unit,
            )
    return {name: units[name] for name in names if name in units}

"""The unit of each channel of an upload."""

from sizing.core.messages import refusal
from sizing.meters.assemble.controlled_load import CONTROLLED_LOAD
from sizing.meters.registers import Account, Register, quoted
from sizing.timeseries.dataset import ENERGY_CHANNELS
from sizing.timeseries.units import CHANNEL_UNITS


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

"""Decide whether 'consumption' means the home's load or its grid import, and 'generation' likewise."""

from dataclasses import dataclass

import numpy as np

from sizing.core.arrays import Floats
from sizing.meters.registers import Source
from sizing.meters.table.meaning import tariff_tag
from sizing.meters.table.redundant_columns import Flow
from sizing.meters.units import KWH

# A home never stops using power, but it stops importing.
_STOPPED_SHARE, _UNABATED_SHARE = 0.02, 0.8


@dataclass(frozen=True)
class Setting:
    is_utility: bool
    is_portal: bool
    has_site_id: bool


def without_extras(flows: list[Flow], source: Source) -> list[Flow]:
    """Columns beside a meter's own that would pass for the home's load or PV."""
    roles = {flow.meaning.role for flow in flows if flow.meaning.unit and not flow.meaning.unit.is_power}
    kept = []
    for flow in flows:
        meaning = flow.meaning
        is_demand = meaning.word == "demand" and meaning.unit and meaning.unit.is_power
        is_blank = meaning.role == "generation" and np.isnan(flow.register.values).all()
        if (
            (is_demand and roles & {"import", "net"})
            or (is_blank and "export" in roles)
            or (meaning.role == "consumption" and _repeats_the_meter(flow, flows))
        ):
            source.account.note(
                f"Column {flow.column.index + 1} is blank or repeats another, and was left out."
            )
        else:
            kept.append(flow)
    return kept


def _sum_of(flows: list[Flow], role: str, like: Flow) -> Floats | None:
    """None unless the role's readings are all for intervals, and at the times of `like`."""
    parts = [flow.register for flow in flows if flow.register.role == role]
    seconds = like.register.times.seconds
    if not parts or any(each.is_counter or not np.array_equal(each.times.seconds, seconds) for each in parts):
        return None
    total: Floats = np.nansum([each.values * (each.unit or KWH).in_kilo for each in parts], axis=0)
    return total


def _repeats_the_meter(flow: Flow, flows: list[Flow]) -> bool:
    """It equals import, or import less export, at a site that exports."""
    taken, sent = _sum_of(flows, "import", flow), _sum_of(flows, "export", flow)
    use = _sum_of([flow], "consumption", flow)
    if use is None or taken is None or sent is None or not sent.any():
        return False
    return any(np.abs(use - each).sum() <= 0.002 * np.abs(use).sum() for each in (taken, taken - sent))


def _use_during(flows: list[Flow], role: str) -> float:
    """Consumption while the role is high, as a share of its mean. NaN where the readings cannot tell."""
    first = next((flow for flow in flows if flow.register.role == "consumption"), None)
    if first is None:
        return np.nan
    use, supply = _sum_of(flows, "consumption", first), _sum_of(flows, role, first)
    if use is None or supply is None or not (supply > 0).any() or (supply > 0).all() or use.mean() <= 0:
        return np.nan
    return float(np.median(use[supply >= np.median(supply[supply > 0])]) / use.mean())


def _warn(source: Source, doubt: str) -> None:
    source.account.warn("direction_assumed", f"{doubt} If that is wrong, upload it again with `columns`.")


def _settle_use_beside_export(flows: list[Flow], setting: Setting, source: Source) -> None:
    """It is import if the grid company gives it, or if it stops during export. Generation is then PV."""
    roles = {flow.register.role for flow in flows}
    if not roles >= {"consumption", "export"} or roles & {"import", "load"}:
        return
    share = _use_during(flows, "export")
    if setting.has_site_id or share <= _STOPPED_SHARE:
        for flow in flows:
            role = flow.register.role
            flow.register.role = {"consumption": "import", "generation": "pv"}.get(role, role)
    elif share >= _UNABATED_SHARE and len(roles) == 2 and not (setting.is_utility or setting.is_portal):
        _warn(source, "Consumption was taken as import, yet it goes on during export, as load would.")


def _settle_one_way_grid(flows: list[Flow]) -> None:
    """A "grid" column that is never negative, beside a column of export, is import."""
    roles = {flow.register.role for flow in flows}
    for flow in flows if "export" in roles and "import" not in roles else []:
        if flow.register.role == "net" and not (flow.register.values < 0).any():
            flow.register.role = "import"


def settle_sides(flows: list[Flow], setting: Setting, source: Source) -> None:
    """Consumption and generation are import and export at a utility's meter, load and PV at an inverter."""
    _settle_one_way_grid(flows)
    _settle_use_beside_export(flows, setting, source)
    roles = {flow.register.role for flow in flows}
    is_portal = (
        setting.is_portal
        or "load" in roles
        or roles >= {"consumption", "import"}
        or roles >= {"generation", "export"}
    )
    has_draw = bool(roles & {"consumption", "import"})
    for flow in flows:  # on a bill, "solar" is what is exported
        if (
            flow.meaning.word == "solar"
            and has_draw
            and not is_portal
            and not roles & {"export", "generation"}
        ):
            flow.register.role = "generation"
    roles = {flow.register.role for flow in flows}
    sides = {}
    if is_portal or roles >= {"consumption", "pv"}:
        sides = {"consumption": "load", "generation": "pv"}
        if any(_use_during(flows, role) <= _STOPPED_SHARE for role in ("pv", "generation")):
            _warn(source, "Consumption was taken as load, yet it stops while PV runs, as import would.")
    elif setting.is_utility or roles & {"import", "export"}:
        sides = {"consumption": "import", "generation": "export" if setting.is_utility else "generation"}
        if roles == {"import", "generation"} and not setting.is_utility:
            _warn(source, "Generation beside import may be export or all of the PV; see the channels.")
    for flow in flows:
        register = flow.register
        if register.role == "controlled":
            register.role, register.tag = (
                "load" if "load" in roles else "import" if "import" in roles else "consumption",
                "controlled ",
            )
        register.may_be_net = register.role == "consumption" and sides.get("consumption") != "load"
        register.role = sides.get(register.role, register.role)
        register.tag += flow.group.suffix.lower() or tariff_tag(flow.words)

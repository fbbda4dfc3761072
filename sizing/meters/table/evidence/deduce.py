"""Find the one way in which columns of no known meaning make a home, alone or beside the named ones.

With load L, solar output S, import I and export E as mean powers, and B a battery's discharge less charge,

    L = S + I - E + B,    and without a battery    I = max(L - S, 0),  E = max(S - L, 0).

Each pattern below is a set of channels, its *places*, and the test that these equations leave for them.
Columns are tried in every place that their own shape allows. The first pattern that any arrangement passes
decides, and it counts only if exactly one does. `benchmarks/meters_wordless.py` measures how often it errs.
"""

from collections.abc import Callable, Iterator
from itertools import product
from typing import NamedTuple

import numpy as np

from sizing.core.arrays import Floats, Ints
from sizing.meters.table.evidence.flows import Flow
from sizing.meters.table.evidence.relations import (
    aligned,
    are_two_directions,
    balances,
    during,
    is_close,
    is_fitful,
    is_within,
    mirrors,
)
from sizing.meters.table.evidence.shapes import Shape

_MOST_OPEN, _MOST_BATTERY_COLUMNS, _MOST_BALANCED_INTERVALS = 8, 3, 2000
_PLACES_OF_ROLE = {"consumption": ("load", "import"), "generation": ("pv", "export")}


class _Home(NamedTuple):
    starts: Ints
    kw: dict[str, Floats]
    battery_kw: list[Floats]
    """Columns that may be a battery's, of either sign."""


def _may_export(kw: dict[str, Floats], battery_kw: Floats | int) -> bool:
    """Export comes from PV or a battery, and import is no larger than what takes it in."""
    return is_within(kw["export"], kw["pv"] + battery_kw) and is_within(kw["import"], kw["load"] + battery_kw)


def _balances(home: _Home) -> bool:
    rows = slice(None, None, home.starts.size // _MOST_BALANCED_INTERVALS | 1)
    kw = {name: values[rows] for name, values in home.kw.items()}
    if "net" in kw:
        supplied = kw["pv"] + kw["net"]
    elif _may_export(kw, sum(np.abs(each[rows]) for each in home.battery_kw)):
        supplied = kw["pv"] + kw["import"] - kw["export"]
    else:
        return False
    return any(
        balances(kw["load"], supplied + sum(a * b[rows] for a, b in zip(signs, home.battery_kw, strict=True)))
        for signs in product((0, 1, -1), repeat=len(home.battery_kw))
    )


def _is_meter_with_load(home: _Home) -> bool:
    load, taken, sent = (home.kw[name] for name in ("load", "import", "export"))
    is_dark = np.isin(home.starts // 3600 % 24, (23, 0, 1, 2))
    # At dawn the home takes all the PV, so what it saves on import is more than it exports.
    is_pv = is_within(load - taken, sent)
    fits = is_close(load[is_dark], taken[is_dark]) and is_within(taken, load)
    return fits and not is_pv and _is_meter(home, load, sent)


def _is_meter(home: _Home, load: Floats, sent: Floats) -> bool:
    return during(home.kw["import"], sent) == "stops" and during(load, sent) == "goes on"


def _is_meter_with_pv(home: _Home) -> bool:
    pv, taken, sent = (home.kw[name] for name in ("pv", "import", "export"))
    return is_within(sent, pv) and not is_close(pv, sent) and _is_meter(home, pv + taken - sent, sent)


def _is_shortfall(home: _Home) -> bool:
    load, pv, taken = (home.kw[name] for name in ("load", "pv", "import"))
    return is_close(taken, np.maximum(load - pv, 0), 0.1) and is_within(load - taken, pv) and _has_pv(home)


def _is_surplus(home: _Home) -> bool:
    return is_close(home.kw["export"], np.maximum(home.kw["pv"] - home.kw["load"], 0), 0.1)


def _has_pv(home: _Home) -> bool:
    """Whether the sunlit column is all of PV, as opposed to export or the PV that the home used itself."""
    load, pv = home.kw["load"], home.kw["pv"]
    is_export = is_fitful(home.starts, pv) or mirrors(load, pv)
    return during(load, pv) == "goes on" and not is_within(pv, load) and not is_export


def _is_net_with_pv(home: _Home) -> bool:
    load = home.kw["net"] + home.kw["pv"]
    return bool(np.mean(load < 0) < 0.01) and during(load, home.kw["pv"]) == "goes on"


def _is_net(home: _Home) -> bool:
    """A battery also runs both ways, but rests when it is full or empty."""
    return bool(np.mean(np.abs(home.kw["net"]) < 0.01 * np.abs(home.kw["net"]).mean()) < 0.05)


class _Pattern(NamedTuple):
    places: tuple[str, ...]
    holds: Callable[[_Home], bool]
    ground: str
    is_proof: bool = False
    """It leaves no energy unaccounted for, so it holds whatever other columns there are."""


_BALANCE = "Load equals PV plus import less export, with any battery's flow."
_PATTERNS = (
    _Pattern(("load", "pv", "import", "export"), _balances, _BALANCE, is_proof=True),
    _Pattern(("load", "pv", "net"), _balances, _BALANCE, is_proof=True),
    _Pattern(
        ("load", "import", "export"), _is_meter_with_load, "Import equals load at night and stops by day."
    ),
    _Pattern(("pv", "import", "export"), _is_meter_with_pv, "PV covers export, during which import stops."),
    _Pattern(("load", "pv", "import"), _is_shortfall, "Import is the load that PV does not cover."),
    _Pattern(("load", "pv", "export"), _is_surplus, "Export is the PV that load does not take."),
    _Pattern(
        ("import", "export"),
        lambda home: are_two_directions(home.starts, home.kw["import"], home.kw["export"]),
        "Import and export exclude each other, and export follows the sun.",
    ),
    _Pattern(("load", "pv"), _has_pv, "PV follows the sun, and load goes on through the day."),
    _Pattern(
        ("net", "pv"), _is_net_with_pv, "PV follows the sun, and with the net flow makes a steady load."
    ),
    _Pattern(("net",), _is_net, "It is positive at night and negative only by day, as net import is."),
)


class Deduction(NamedTuple):
    roles: dict[Flow, str]
    ground: str
    is_proof: bool


def deduce(open_flows: list[Flow], named: list[Flow], batteries: list[Shape]) -> Deduction | None:
    """A role for each open flow that has one, and for each named flow whose word allows two."""
    if not 0 < len(open_flows) <= _MOST_OPEN:
        return None
    for pattern in _PATTERNS:
        found = [
            roles
            for roles in _arrangements(pattern, open_flows, named)
            if _holds(pattern, roles, open_flows, batteries)
        ]
        if len(found) > 1:
            return None
        if found:
            roles = {
                flow: "net_export" if place == "net" and flow in open_flows and _sign(flow) < 0 else place
                for flow, place in found[0].items()
                if flow in open_flows or flow.register.role in _PLACES_OF_ROLE
            }
            return Deduction(roles, pattern.ground, pattern.is_proof)
    return None


def _sign(flow: Flow) -> int:
    """Return the factor that makes net positive for import, and any other channel positive."""
    if flow.register.role == "net_export":
        return -1
    return flow.shape.night_sign or (-1 if flow.shape.kw.max(initial=0) <= 0 else 1)


def _may_be(shape: Shape, place: str, pattern: _Pattern) -> bool:
    """Whether a column of this shape could stand in this place."""
    is_alone = len(pattern.places) == 1
    if pattern.is_proof and place != "net" and shape.kw.min() >= 0:  # the balance is test enough
        return shape.stops_at_night if place == "pv" else place != "load" or shape.runs_at_night
    if place == "net":
        return shape.night_sign > 0 or (shape.night_sign < 0 and not is_alone)
    if place in ("pv", "export"):
        return shape.follows_sun and (place == "pv" or not shape.kw.min() < 0 < shape.kw.max())
    return shape.runs_at_night and shape.kw.min() >= 0


def _arrangements(pattern: _Pattern, open_flows: list[Flow], named: list[Flow]) -> Iterator[dict[Flow, str]]:
    """Yield each way to fill the places. Named flows of one role, such as two tariffs, share a place."""
    roles = list(dict.fromkeys(flow.register.role for flow in named))
    options = (_PLACES_OF_ROLE.get(role, (role.removesuffix("_export"),)) for role in roles)
    for taken in product(*options):
        free = [place for place in pattern.places if place not in taken]
        if not free or len(taken) + len(free) != len(pattern.places):
            continue
        if not pattern.is_proof and len(free) != len(open_flows):
            continue
        fixed = {flow: taken[roles.index(flow.register.role)] for flow in named}
        for flows in product(
            *([f for f in open_flows if _may_be(f.shape, place, pattern)] for place in free)
        ):
            if len(set(flows)) == len(flows):
                yield fixed | dict(zip(flows, free, strict=True))


def _holds(
    pattern: _Pattern, places: dict[Flow, str], open_flows: list[Flow], batteries: list[Shape]
) -> bool:
    spare = [flow.shape for flow in open_flows if flow not in places and flow.shape.is_signed]
    batteries = (batteries + spare)[:_MOST_BATTERY_COLUMNS] if pattern.is_proof else []
    starts, columns = aligned([flow.shape for flow in places] + batteries)
    if starts.size < 12:
        return False
    kw: dict[str, Floats] = {}
    for (flow, place), values in zip(places.items(), columns, strict=False):
        kw[place] = kw.get(place, 0) + _sign(flow) * values
    return pattern.holds(_Home(starts, kw, columns[len(places) :]))

"""Numeric columns of no known meaning: ask about those that the site needs, and warn of the rest."""

from collections.abc import Callable

from sizing.core.errors import InputError
from sizing.meters.parse import vocabulary as words
from sizing.meters.registers import Register, Source
from sizing.meters.table.column_meanings import Run
from sizing.meters.table.meaning import is_generic, which_channel
from sizing.meters.warnings import is_like_sunlight

_SUPPLY_ROLES = {"export", "pv", "generation", "net", "net_export"}
_DRAW_ROLES = {"import", "load", "consumption", "net", "net_export"}


def _is_like_sunlight(run: Run, read: Callable[[Run], Register]) -> bool:
    try:
        register = read(run)
    except InputError:
        if run.meaning.unit:
            raise
        return False  # codes, only some of which are numbers
    return is_like_sunlight(register.times.seconds // 3600 % 24, register.values)


def check_unknown(
    runs: list[Run], roles: set[str], states_units: bool, read: Callable[[Run], Register], source: Source
) -> None:
    """`roles` are those that the other columns fill, and `states_units` is whether their headers do."""
    doubtful = set()
    for run in runs:
        may_be_energy = run.meaning.unit or not states_units
        if may_be_energy and not roles & _SUPPLY_ROLES and _is_like_sunlight(run, read):
            raise which_channel(run.column.name, "looks like export or PV, but its header does not say which")
        # A bare kW or meter reading beside both sides of a site only repeats them, as DC does PV.
        adds_nothing = roles & _SUPPLY_ROLES and roles & _DRAW_ROLES and is_generic(run.column.words)
        adds_nothing = adds_nothing or ("pv" in roles and run.column.says(words.DIRECT_CURRENT))
        if source.options.columns or (run.meaning.unit and not adds_nothing):
            doubtful.add(run.column.index + 1)
    if doubtful:
        listed = ", ".join(map(str, sorted(doubtful)[:20])) + " and more" * (len(doubtful) > 20)
        source.account.warn(
            "column_not_understood",
            f"Numbers of no known meaning, in column {listed}, are in no energy channel. If they belong in "
            "one, upload again with `columns`.",
        )

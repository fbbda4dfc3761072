"""Negative readings: a net flow to be split, a sign convention, a night's standby, or a mistake."""

from dataclasses import replace

import numpy as np

from sizing.core.arrays import Bools, Ints
from sizing.core.errors import Choice, InputError
from sizing.core.messages import refusal
from sizing.meters.registers import Account, Register, first_line, quoted
from sizing.meters.table.evidence.shapes import shape_of
from sizing.timeseries.dataset import in_words

_STANDBY_SHARE = 0.02


def without_spare_net(registers: list[Register], account: Account) -> list[Register]:
    """A net column adds nothing to a file that gives both directions."""
    roles = {each.role for each in registers}
    if roles & {"net", "net_export"} and (
        roles >= {"import", "export"} or roles >= {"consumption", "generation"}
    ):
        account.note("A net column repeats the two directions beside it, and was left out.")
        return [each for each in registers if not each.role.startswith("net")]
    return registers


def settle_signs(register: Register, roles: set[str], account: Account) -> Register:
    """Afterwards only `net` and `keep` are ever negative, and `net` is positive for import."""
    values = register.values
    if register.role == "net_export":
        return replace(register, role="net", values=-values, is_chosen=True)
    negative = values < 0
    if register.role == "keep" or not negative.any():
        return register
    if register.role == "net" or (
        register.may_be_net and not roles & {"export", "generation"} and _is_solar_export(register, negative)
    ):
        if not register.is_chosen and _is_negative_at_night(register):
            if not {"load", "pv"} <= roles:
                raise _which_sign(register)
            account.note(
                "The net column is negative at night while the home has load, so positive is export."
            )
            return replace(register, role="net", values=-values)
        account.note("A signed column was split: positive readings are import and negative ones export.")
        return replace(register, role="net")
    if register.origin.get("word", "").startswith("net ") and roles.isdisjoint({"import", "consumption"}):
        account.note("A signed column was split: positive readings are export and negative ones import.")
        return replace(register, role="net", values=-values)
    if register.role == "load" and "pv" in roles and np.nanmax(values) <= 0 and negative.mean() > 0.9:
        account.note("Load was given as negative numbers beside PV, and its sign was changed.")
        return replace(register, values=np.abs(values))
    if register.role in ("export", "pv", "generation"):
        highest, lowest = np.nanmax(values), np.nanmin(values)
        if highest <= 0:
            account.note("Export or PV was given as negative numbers, and its sign was changed.")
            return replace(register, values=np.abs(values))
        if register.role != "export" and -lowest <= _STANDBY_SHARE * highest:
            account.note("Small negative PV readings, an inverter's standby use, were taken as zero.")
            return replace(register, values=np.where(negative, 0.0, values))
    if line := first_line(negative, register.times.lines):
        raise refusal(
            "file",
            "negative_reading",
            "line {line}: {channel} is negative; give zero or more, leave a missing reading blank, or name "
            "a signed grid column with columns=NAME:net",
            text="Line {line}: the {what} is negative. Correct it, leave it blank if it is missing, or say "
            "that the column holds both import and export.",
            line=line,
            channel=register.role,
            what=in_words(register.role),
        )
    return register


def _hours(register: Register) -> Ints:
    return register.times.seconds // 3600 % 24


def _is_solar_export(register: Register, negative: Bools) -> bool:
    """Several different negative readings by day are export; a stray -1 is a mistake."""
    hours = _hours(register)[negative]
    return np.unique(register.values[negative]).size > 1 and bool(np.mean((hours >= 6) & (hours <= 19)) > 0.9)


def _is_negative_at_night(register: Register) -> bool:
    hours, values = _hours(register), np.nan_to_num(register.values)
    night, noon = values[hours < 4], values[(hours >= 10) & (hours < 14)]
    return bool(night.size and np.mean(night < 0) > 0.5 and not (noon.size and noon.mean() < night.mean()))


def _which_sign(register: Register) -> InputError:
    name, average_day = register.name, shape_of(register).average_day
    return refusal(
        "columns",
        "sign_needed",
        "{column} is negative at night, so positive may mean export; set columns to NAME:net_export if it "
        "does, or NAME:net",
        text="{column} is negative at night, so its positive readings may be export. Say whether they are "
        "export or import.",
        choices=[
            Choice(f"{name[:300]}:net_export", "Positive is export").showing(average_day),
            Choice(f"{name[:300]}:net", "Positive is import").showing(average_day),
        ],
        column=quoted(name),
    )

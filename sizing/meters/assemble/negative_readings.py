"""Negative readings: a net flow to be split, a sign convention, a night's standby, or a mistake."""

from dataclasses import replace

import numpy as np

from sizing.core.arrays import Bools, Ints
from sizing.core.errors import InputError
from sizing.core.messages import caution, refusal
from sizing.meters.questions import OpenColumnError, ask, which_channel
from sizing.meters.registers import Account, Register, first_line
from sizing.meters.table.evidence.shapes import MOST_REVERSE_SHARE, shape_of
from sizing.timeseries.dataset import in_words

_STANDBY_SHARE = 0.02
_MOST_MISTAKES = 2


def without_spare_net(registers: list[Register], account: Account) -> list[Register]:
    """A net column adds nothing to a file that gives both directions."""
    roles = {each.role for each in registers}
    if roles & {"net", "net_export"} and (
        roles >= {"import", "export"} or roles >= {"consumption", "generation"}
    ):
        account.note("A net column repeats the two directions beside it, and was left out.")
        return [each for each in registers if not each.role.startswith("net")]
    return registers


def settle_signs(registers: list[Register], account: Account) -> list[Register]:
    """Afterwards only `net`, `battery` and `keep` are ever negative, and `net` is positive for import."""
    roles, settled, questions = {each.role for each in registers}, [], list[InputError]()
    for register in registers:
        try:
            settled.append(_signed(register, roles, account))
        except OpenColumnError as question:
            own = [each for each in account.offers if each.file_number == register.file_number]
            labels = [each for each in own if each.addresses[0] in register.addresses]
            cause = question.params["cause"]  # labels that take turns were joined, but are answered apart
            apart = [which_channel(each, cause, None, account) for each in labels]
            questions += apart if len(apart) > 1 else [question]
    return ask(questions) if questions else settled


def _signed(register: Register, roles: set[str], account: Account) -> Register:
    values = register.values
    if register.role == "net_export":
        return replace(register, role="net", values=-values, is_chosen=True, is_reversed=True)
    negative = values < 0
    if register.role in ("keep", "battery") or not negative.any():
        return register
    if register.role == "net" or (
        register.may_be_net and not roles & {"export", "generation"} and _is_solar_export(register, negative)
    ):
        if not register.is_chosen and _is_negative_at_night(register):
            if not {"load", "pv"} <= roles:
                raise which_channel(
                    register,
                    "is negative at night, so its positive readings may be export",
                    None,
                    account,
                )
            account.note(
                "The net column is negative at night while the home has load, so positive is export."
            )
            return replace(register, role="net", values=-values, is_reversed=True)
        account.note("A signed column was split: positive readings are import and negative ones export.")
        return replace(register, role="net")
    if register.origin.get("word", "").startswith("net ") and roles.isdisjoint({"import", "consumption"}):
        account.note("A signed column was split: positive readings are export and negative ones import.")
        return replace(register, role="net", values=-values, is_reversed=True)
    highest, lowest = np.nanmax(values), np.nanmin(values)
    is_supply = register.role in ("export", "pv", "generation")
    is_load = register.role == "load" and "pv" in roles and negative.mean() > 0.9
    if highest <= 0 and (is_supply or is_load or register.is_chosen):
        account.note(
            f"The {in_words(register.role)} was given as negative numbers, and its sign was changed."
        )
        return replace(register, values=np.abs(values))
    if is_supply and register.role != "export" and -lowest <= _STANDBY_SHARE * highest:
        account.note("Small negative PV readings, an inverter's standby use, were taken as zero.")
        return replace(register, values=np.where(negative, 0.0, values))
    if np.count_nonzero(negative) > _MOST_MISTAKES and register.addresses:
        if register.is_chosen and (share := shape_of(register).reverse_share) <= MOST_REVERSE_SHARE:
            account.warn(
                caution(
                    "reverse_readings_dropped",
                    "Some readings of {what} run the other way, by {share:.1%} of its energy, and were taken "
                    "as zero.",
                    unless=share <= _STANDBY_SHARE,
                    share=share,
                    what=in_words(register.role),
                )
            )
            return replace(register, values=np.maximum(np.sign(np.nansum(values)) * values, 0) + 0.0)
        raise which_channel(
            register,
            f"is at times negative, which {in_words(register.role)} cannot be",
            None,
            account,
        )
    if line := first_line(negative, register.times.lines):
        raise refusal(
            "file",
            "negative_reading",
            "{line:place}: {channel} is negative; give zero or more, leave a missing reading blank, or name "
            "a signed grid column with columns=NAME:net",
            text="{line:Place}: the {what} is negative. Correct it, leave it blank if it is missing, or say "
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

"""Say how much of a register the utility estimated."""

from sizing.core.arrays import Bools
from sizing.meters.registers import Account

_LEAST_WARNED_SHARE = 0.05


def report_estimates(is_estimated: Bools, name: str, account: Account) -> None:
    share = is_estimated.mean()
    if share > _LEAST_WARNED_SHARE:
        account.warn(
            "estimated_readings", f"{share:.0%} of {name} was estimated by the meter's reader, not measured."
        )
    elif share:
        account.note(f"{is_estimated.sum()} readings of {name} were estimated, not measured.")

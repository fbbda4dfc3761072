"""Say how much of a register the utility estimated."""

from sizing.core.arrays import Bools
from sizing.core.messages import caution
from sizing.meters.registers import Account

_MOST_HARMLESS_SHARE = 0.25
_LEAST_WARNED_SHARE = 0.05


def report_estimates(is_estimated: Bools, name: str, account: Account) -> None:
    share = is_estimated.mean()
    if share > _LEAST_WARNED_SHARE:
        account.warn(
            caution(
                "estimated_readings",
                "",
                message="{share:.0%} of {channel} was estimated by the meter's reader, not measured.",
                text="{share:.0%} of one series in the file was estimated by the meter's reader, not "
                "measured.",
                share=share,
                channel=name,
                unless=share <= _MOST_HARMLESS_SHARE,
            )
        )
    elif share:
        account.note(f"{is_estimated.sum()} readings of {name} were estimated, not measured.")

"""Which of the grid code's rules the record is fine enough to test."""

from collections.abc import Iterator

from sizing.wind.backtest.results import RuleStatus, WindRule
from sizing.wind.backtest.schema import WindGridCode


def judge_rules(code: WindGridCode, step_minutes: int) -> list[WindRule]:
    return [
        WindRule(rule=rule, status=status, detail=detail)
        for rule, status, detail in (*_timed_rules(code, step_minutes), *_other_rules(code, step_minutes))
    ]


def _timed_rules(code: WindGridCode, step: int) -> Iterator[tuple[str, RuleStatus, str]]:
    fits_interval = code.penalty_interval_minutes % step == 0
    checks = {
        "plan": (
            code.plan_minutes % step == 0,
            f"The plan changes every {code.plan_minutes} minutes.",
            f"It can change only between steps of {step}.",
        ),
        "band": (
            step <= code.averaging_minutes,
            f"The band is judged on {code.averaging_minutes}-minute means.",
            f"Means over {step} minutes hide brief excursions, so real penalties are likely to be more.",
        ),
        "penalty_interval": (
            fits_interval,
            f"Each penalised {code.penalty_interval_minutes} minutes is one penalty.",
            f"A step of {step} minutes counts for as many intervals as it spans, and at least the one it "
            "starts in.",
        ),
        "reserve": (
            step <= code.reserve.minutes,
            f"The reserve must last {code.reserve.minutes} minutes.",
            f"It is checked only every {step}.",
        ),
    }
    for rule, (is_fine, meaning, doubt) in checks.items():
        yield (rule, "tested", meaning) if is_fine else (rule, "approximate", f"{meaning} {doubt}")


def _other_rules(code: WindGridCode, step: int) -> Iterator[tuple[str, RuleStatus, str]]:
    for field, seconds in code.ramps:
        rule, meaning = field.removesuffix("_seconds"), f"Crossing the rating takes {seconds:g} seconds."
        if 60 * step < seconds:
            yield rule, "tested", meaning
        else:
            yield rule, "too_coarse", f"{meaning} Steps of {60 * step} seconds cannot show that."
    yield "reserve_response", "too_coarse", "A response within a second cannot be seen in steps of minutes."
    yield "exemption", "tested", f"Output under {100 * code.exempt_below_share:g}% of the rating is exempt."
    yield (
        "disconnection",
        "tested",
        f"It follows more than {code.max_events} penalties in {code.window_days} days.",
    )
    yield "voltage", "not_modelled", "Voltage control, and any penalty for failing it, is not modelled."

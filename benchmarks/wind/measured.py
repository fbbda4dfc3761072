"""The figures on measured data in docs/wind-firming.md and docs/wind-backtest.md."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import permutations, product
from typing import Any

import numpy as np
import pandas as pd

from benchmarks.harness import print_table, real_data
from sizing.core.context import Context
from sizing.meters import read_dataset
from sizing.wind.backtest.job import backtest_wind
from sizing.wind.backtest.results import WindBacktestResult
from sizing.wind.backtest.schema import WindBacktestRequest, WindSpeeds
from sizing.wind.backtest.turbines import model_output
from sizing.wind.firming.job import size_for_firming
from sizing.wind.firming.schema import WindFirmingRequest

_MAST_STEPS_A_DAY = 144


def channel(dataset_id: str, name: str) -> dict[str, str]:
    return {"dataset_id": dataset_id, "channel": name}


def forecast_and_output(dataset_id: str) -> dict[str, Any]:
    return {name: channel(dataset_id, name) for name in ("forecast_kw", "actual_kw")}


def mast_farm() -> dict[str, Any]:
    curves = pd.read_csv(real_data() / "series/turbine-power-curves.csv")
    return {
        "speed_ms": channel("mast", "speed_40m_ms"),
        "height_m": 40,
        "second_speed_ms": channel("mast", "speed_20m_ms"),
        "second_height_m": 20,
        "power_curve": curves[curves.turbine == "V90/2000"][["speed_ms", "power_kw"]].to_dict("records"),
    }


def load() -> tuple[Context, dict[str, float]]:
    """The records and their ratings. The mast has no forecast, so it is given the day before's output."""
    names = ("belgium-2019", "belgium-2024", "mast")
    context = Context({n: read_dataset((real_data() / f"series/wind-{n}.csv").read_bytes()) for n in names})
    mast, farm = context.datasets["mast"], model_output(WindSpeeds(**mast_farm()), context, None)
    yesterday_kw = pd.Series(farm.power.values).shift(_MAST_STEPS_A_DAY).to_numpy()
    made = {"actual_kw": farm.power.values, "forecast_kw": yesterday_kw}
    context.datasets["mast"] = replace(mast, channels=mast.channels | made)
    ratings = {name: float(np.mean(context.datasets[name].channels["rated_kw"])) for name in names[:2]}
    return context, ratings | {"mast": farm.rated_kw}


def firming(context: Context, ratings: dict[str, float]) -> Iterator[list[object]]:
    for name, rated_kw in ratings.items():
        for measure in ("energy", "events"):
            terms = {
                "band": 0.15 if name == "mast" else 0.05,
                "penalty_measure": measure,
                "avoided_target": 0.4,
            }
            body = {
                "rated_kw": rated_kw,
                "objective": "capital",
                "battery": {"round_trip_efficiency": 1},
            } | terms
            result = size_for_firming(WindFirmingRequest(errors=forecast_and_output(name), **body), context)
            found, model, per_mw = result.error_statistics, result.fitted_model, 1000 / rated_kw
            high = "none" if result.energy_high_kwh is None else f"{result.energy_high_kwh * per_mw:,.0f}"
            yield [
                name,
                f"{found.bias:+.3f}, {found.mean_absolute_error:.3f}, {found.sigma:.3f}, {found.alpha:.1f}",
                measure,
                f"{result.power_kw * per_mw:.0f}",
                f"{result.energy_kwh * per_mw:,.0f} ({result.energy_low_kwh * per_mw:,.0f} to {high})",
                f"{model.power_ratio - 1:+.0%}, {model.energy_ratio - 1:+.0%}",
                f"{model.avoided_on_record:.1%}",
            ]


def backtests(context: Context, ratings: dict[str, float]) -> Iterator[list[object]]:
    """Under the third year's band, with the paper's battery in proportion to the rating."""
    for name, rated_kw in ratings.items():
        source = (
            {"wind": mast_farm(), "generated_forecast": {}} if name == "mast" else forecast_and_output(name)
        )
        battery = {"power_kw": rated_kw * 5 / 9, "capacity_kwh": rated_kw * 4}
        request = WindBacktestRequest(rated_kw=rated_kw, battery=battery, first_operating_year=3, **source)
        result = backtest_wind(request, context)
        for case in result.forecasts:
            both = case.without_battery, case.with_battery
            yield [
                f"{name}, {result.days} days" if case.forecast == "as_given" else "",
                f"`{case.forecast}`",
                f"{case.mean_absolute_error:.1%}",
                " → ".join(f"{each.always_connected.penalties:,}" for each in both),
                " → ".join(str(each.disconnected_days) for each in both),
                " → ".join(f"{each.lost_revenue / result.gross_revenue:.1%}" for each in both),
                f"{case.with_battery.cycles:.1f}",
            ]


def controllers(context: Context, ratings: dict[str, float]) -> Iterator[list[object]]:
    """Sizes are for each MW of rating. Each year's cheapest size is also tried on the other year."""

    def replay(name: str, **fields: Any) -> WindBacktestResult:
        body = {"rated_kw": ratings[name], "first_operating_year": 3, **forecast_and_output(name), **fields}
        return backtest_wind(WindBacktestRequest(**body), context)

    for name, other in permutations(("belgium-2019", "belgium-2024")):
        battery = {"power_kw": ratings[name] * 5 / 9, "capacity_kwh": ratings[name] * 4}
        for controller, curtail in product(("filter", "restoring"), (False, True)):
            control = {"controller": controller, "curtail": curtail}
            result = replay(name, battery=battery, size_search={}, **control)
            both, size = (result.without_battery, result), result.sizes.cheapest_connected
            row = [
                name,
                f"`{controller}`" + ", curtailing" * curtail,
                " → ".join(str(each.disconnected_days) for each in both),
                " → ".join(f"{each.lost_revenue / result.gross_revenue:.2%}" for each in both),
            ]
            if size is None or not size.capacity_kwh:
                yield [*row, "none is enough" if size is None else "none needed", ""]
                continue
            kw, kwh = size.power_kw / ratings[name], size.capacity_kwh / ratings[name]
            scaled = {"power_kw": kw * ratings[other], "capacity_kwh": kwh * ratings[other]}
            days_off = replay(other, battery=scaled, **control).disconnected_days
            yield [*row, f"{1000 * kw:,.0f} kW, {1000 * kwh:,.0f} kWh", days_off]


def main() -> None:
    context, ratings = load()
    print("The least capital that avoids 40% of penalties, lossless, for each MW of rating.\n")
    headings = ["Record", "Bias, MAE, σ, α", "Measure", "kW", "kWh (95% interval)", "Model's kW, kWh"]
    print_table([*headings, "Model's size avoids"], firming(context, ratings))
    print("The back-test, without → with the battery.\n")
    headings = ["Record", "Forecast", "MAE", "Penalties, always connected", "Days disconnected"]
    print_table([*headings, "Revenue lost", "Cycles"], backtests(context, ratings))
    headings = ["Record", "Control", "Days disconnected", "Revenue lost", "Cheapest that stays connected"]
    print_table([*headings, "Its days off in the other year"], controllers(context, ratings))


if __name__ == "__main__":
    main()

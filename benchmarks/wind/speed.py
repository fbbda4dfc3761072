"""Times, in seconds of one core."""

import time
from collections.abc import Callable, Iterator
from typing import Any, TypeVar

import numpy as np

from benchmarks.harness import print_table
from benchmarks.wind import recipe
from sizing.core.context import Context
from sizing.wind.backtest.job import WIND_BACKTEST
from sizing.wind.firming.draws import Draws
from sizing.wind.firming.job import size_for_firming
from sizing.wind.firming.problem import pose
from sizing.wind.firming.schema import WindFirmingRequest
from sizing.wind.firming.search import best_sizes
from sizing.wind.sample import sample_wind_farm

Answer = TypeVar("Answer")

SIGMA, ALPHA, HOURS = 0.17, 4.7, 8760
READINGS: dict[str, dict[str, Any]] = {
    "30% of events beyond ±15%": {"band": 0.15, "penalty_measure": "events", "avoided_target": 0.3},
    "70% of energy, no band": {"band": 0, "penalty_measure": "energy", "avoided_target": 0.7},
}
_RECIPE_DRAWS = 2


def timed(work: Callable[..., Answer], *arguments: Any) -> tuple[float, Answer]:
    started = time.process_time()
    answer = work(*arguments)
    return time.process_time() - started, answer


def request(reading: str, hours: int = HOURS, **fields: Any) -> WindFirmingRequest:
    errors = {"sigma": SIGMA, "alpha": ALPHA, "hours": hours}
    body = {
        "rated_kw": 1000,
        "errors": errors,
        "objective": "capital",
        "battery": {"round_trip_efficiency": 1},
    }
    return WindFirmingRequest(**body | READINGS[reading] | fields)


def against_recipe() -> Iterator[list[object]]:
    root_seconds, root = timed(recipe.matrix_root, ALPHA, HOURS)
    random = np.random.default_rng(0)
    errors = np.array([recipe.draw(root, SIGMA, random) for _ in range(_RECIPE_DRAWS)])
    draw_seconds = timed(recipe.draw, root, SIGMA, random)[0]
    del root
    for reading in READINGS:
        asked = request(reading)
        seconds, result = sorted((timed(size_for_firming, asked) for _ in range(3)), key=lambda run: run[0])[
            1
        ]
        problem = pose(asked, 1)
        optima = best_sizes(Draws(errors, problem), problem.target)
        spans = {
            "50–1,000 kW by 100–20,000 kWh": [(50, 1000), (100, 20_000)],
            "half to twice the answer": [
                (size / 2, size * 2) for size in (result.power_kw, result.energy_kwh)
            ],
        }
        for name, span in spans.items():
            grid = [recipe.one_percent_steps(*ends) for ends in span]
            terms = problem.band_kw, problem.by_events, problem.target, *grid
            grid_seconds, capitals = np.transpose(
                [timed(recipe.least_capital, 1000 * row, *terms) for row in errors]
            )
            total = root_seconds + result.iterations * (grid_seconds.mean() + draw_seconds)
            gap = ((100 * optima.power_kw + 900 * optima.energy_kwh) / capitals - 1).max()
            figures = f"{seconds:.2f}", f"{total:.0f}", f"{total / seconds:.0f}×", f"{gap:+.2%}"
            yield [reading, name, result.iterations, *figures]


def sweeps() -> Iterator[list[object]]:
    for reading in READINGS:
        beats: list[float] = []
        context = Context(on_progress=lambda _, beats=beats: beats.append(time.process_time()))
        seconds, result = timed(size_for_firming, request(reading, objective="roi", sweep={}), context)
        fit, cells = result.sweep.fit, result.sweep.cells
        yield [
            reading,
            f"{seconds:.1f}",
            f"{np.diff(beats).max():.2f}",
            sum(cell.iterations for cell in cells),
            sum(cell.converged for cell in cells),
            f"{fit.a_kw:.1f}, {fit.b_kw:,.0f}, {fit.c_kwh:,.0f}",
        ]


def by_length() -> Iterator[list[object]]:
    fixed = {"min_draws": 16, "max_draws": 16, "fresh_draws": 16}
    for years in (1, 4, 16, 64):
        runs = [
            timed(size_for_firming, request(each, years * HOURS, monte_carlo=fixed))[0] for each in READINGS
        ]
        yield [years, *(f"{seconds:.2f} ({seconds / years:.3f} a year)" for seconds in runs)]


def main() -> None:
    print(
        "A converged sizing on year-long draws. The recipe's grid has steps of 1%. It is timed on "
        f"{_RECIPE_DRAWS} draws and scaled to the same number as ours. The last column compares the capital "
        "on those draws.\n"
    )
    print_table(
        ["Target", "Recipe's grid", "Draws", "Ours (s)", "Recipe (s)", "Ratio", "Our capital, at worst"],
        against_recipe(),
    )
    print("The 10 by 10 sweep, for the best return.\n")
    print_table(
        ["Target", "Seconds", "Longest wait for progress (s)", "Draws", "Cells converged", "a, b, c"],
        sweeps(),
    )
    print("Seconds for 16 draws, by their length.\n")
    print_table(["Years", *READINGS], by_length())
    example, context = (
        WIND_BACKTEST.request(**WIND_BACKTEST.example),
        Context({"sample-wind": sample_wind_farm()}),
    )
    print(f"Back-testing a year at 10 minutes: {timed(WIND_BACKTEST.run, example, context)[0]:.2f} s\n")

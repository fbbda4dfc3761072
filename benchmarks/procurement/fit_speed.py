"""A fit on eight measured years, and its quantile regressions beside HiGHS."""

import time

import numpy as np
from scipy.optimize import linprog

from benchmarks.harness import median_seconds, print_table
from benchmarks.procurement.new_zealand import HISTORY
from sizing.core.context import Context
from sizing.procurement.fit.history import resolve_history
from sizing.procurement.fit.job import fit_market
from sizing.procurement.fit.prices import Design, PriceDays
from sizing.procurement.fit.quantiles import QuantileRegression
from sizing.procurement.fit.schema import MarketFitRequest
from sizing.timeseries.dataset import Dataset


def report(datasets: dict[str, Dataset]) -> None:
    request, reports = MarketFitRequest(**HISTORY, last_day="2021-12-31"), [time.perf_counter()]
    result = fit_market(request, Context(datasets, lambda _: reports.append(time.perf_counter())))
    reports.append(time.perf_counter())
    print(
        f"A fit on {result.prices.days:,} days of half-hourly prices took {reports[-1] - reports[0]:.1f} s, "
        f"with progress at least every {np.diff(reports).max():.2f} s. "
        f"Its inflow alpha is {result.hydro.inflow.alpha:.3f}.\n"
    )
    history = resolve_history(request, Context(datasets))
    observed = PriceDays.of(history, history.net_price_per_mwh, 0, request.price_scale_per_mwh)
    design, ranks = Design.of(observed, True).observed_covariates(observed), observed.compressed[:, ::6]

    def with_highs() -> np.ndarray:
        duals = [linprog(-y, A_eq=design.T, b_eq=np.zeros(20), bounds=(-0.75, 0.25)) for y in ranks.T]
        return -np.array([dual.fun for dual in duals])

    residuals = ranks - design @ QuantileRegression(design).fit(ranks, 0.25)
    excess = (np.maximum(0.25 * residuals, -0.75 * residuals).sum(axis=0) / with_highs() - 1).max()
    ours, highs = (
        median_seconds(lambda: QuantileRegression(design).fit(ranks, 0.25)),
        median_seconds(with_highs, 1),
    )
    print_table(
        ["One quantile regression, 20 covariates", "Seconds", "Times as fast", "Loss above HiGHS's"],
        [
            ["HiGHS", f"{highs / 8:.3f}", 1, 0],
            ["Interior point", f"{ours / 8:.3f}", f"{highs / ours:.0f}", f"{excess:.0e}"],
        ],
    )

"""Sizes over a grid of σ and α (figures 6 to 10), and the laws fitted to them (equations 19 and 20)."""

from dataclasses import replace
from itertools import product

import numpy as np

from sizing.core.arrays import Floats
from sizing.core.context import Progress
from sizing.wind.firming.generated_sizing import ModelSizing, MonteCarlo, OpenEndedProgress
from sizing.wind.firming.results import WindSweepCell, WindSweepFit, WindSweepResult
from sizing.wind.firming.schema import WindSweep
from sizing.wind.generator import ErrorModel


def sweep_models(model: ErrorModel, sweep: WindSweep) -> list[ErrorModel]:
    pairs = product(dict.fromkeys(sweep.sigmas), dict.fromkeys(sweep.alphas))
    return [replace(model, sigma=sigma, alpha_hours=alpha) for sigma, alpha in pairs]


def run_sweep(base: MonteCarlo, sweep: WindSweep, progress: Progress) -> WindSweepResult:
    """Size every cell. Each draws the same random numbers, so the differences between cells are not noise."""
    models = sweep_models(base.model, sweep)

    def size_cell(index: int, model: ErrorModel) -> WindSweepCell:
        progress_reporter = OpenEndedProgress(lambda share_done: progress((index + share_done) / len(models)))
        return _cell(model, replace(base, model=model, progress_reporter=progress_reporter).size())

    cells = [size_cell(index, model) for index, model in enumerate(models)]
    return WindSweepResult(cells=cells, fit=fit_laws(cells))


def _cell(model: ErrorModel, outcome: ModelSizing) -> WindSweepCell:
    sizing = outcome.sizing
    return WindSweepCell(
        **sizing.model_dump(include=set(WindSweepCell.model_fields)),
        sigma=model.sigma,
        alpha=model.alpha_hours,
        published_roi=sizing.published.roi if sizing.published else None,
    )


def fit_laws(cells: list[WindSweepCell]) -> WindSweepFit:
    rows = [(cell.alpha, cell.sigma, cell.power_kw, cell.energy_kwh) for cell in cells]
    sized = np.array([row for row in rows if None not in row], dtype=float).reshape(-1, 4)
    alpha, sigma, power_kw, energy_kwh = sized.T
    (a_kw, b_kw), power_r_squared = _least_squares(np.column_stack([alpha, sigma]), power_kw)
    (c_kwh,), energy_r_squared = _least_squares((alpha * sigma)[:, None], energy_kwh)
    return WindSweepFit(
        a_kw=a_kw, b_kw=b_kw, c_kwh=c_kwh, power_r_squared=power_r_squared, energy_r_squared=energy_r_squared
    )


def _least_squares(terms: Floats, values: Floats) -> tuple[list[float | None], float | None]:
    """Regress through the origin. Returns the coefficients and r², None where the cells leave them open."""
    unknowns = terms.shape[1]
    if len(terms) < unknowns or np.linalg.matrix_rank(terms, tol=1e-9) < unknowns:
        return [None] * unknowns, None
    coefficients = np.linalg.lstsq(terms, values)[0]
    if np.ptp(values) <= 1e-9 * values.max():
        return coefficients.tolist(), None
    return coefficients.tolist(), float(1 - np.mean((values - terms @ coefficients) ** 2) / values.var())

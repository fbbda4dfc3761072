"""Turn a battery size and its performance into a result's figures."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from sizing.core.arrays import Floats
from sizing.wind.firming.draws import Draws
from sizing.wind.firming.economics import appraise
from sizing.wind.firming.problem import LONGEST_STORE_HOURS, Problem
from sizing.wind.firming.results import PublishedWindEconomics, WindDesign, WindMap, WindSizing

_MAP_MULTIPLES = np.arange(1, 21) / 8
SHARE_DIGITS = 9


class Size(NamedTuple):
    power_kw: float
    energy_kwh: float

    @property
    def lane(self) -> tuple[Floats, Floats]:
        """The power and the energy as arrays of one, which `Draws.run` takes."""
        return np.array([self.power_kw]), np.array([self.energy_kwh])


@dataclass(frozen=True)
class Performance:
    """What one size does. Each array has a value for each draw."""

    penalty: Floats
    saved: Floats
    drawn_kwh: Floats
    years: float
    """The length of one draw."""
    long_run_saved: float
    """The penalties avoided on all the draws together, once the opening charge no longer matters."""

    @property
    def avoided(self) -> float | None:
        return share(self.saved.sum(), self.penalty.sum())

    def shares(self) -> Floats:
        """Return the share avoided on each draw that has penalties."""
        penalised = self.penalty > 0
        return (self.saved[penalised] / self.penalty[penalised]).round(SHARE_DIGITS)


def share(part: float, whole: float) -> float | None:
    """Divide and round, so that a target met exactly is not missed by the last bit."""
    return round(float(part / whole), SHARE_DIGITS) if whole > 0 else None


def saved_by(size: Size, draws: Draws) -> tuple[Floats, Floats]:
    """Return the penalties saved and energy drawn on each draw. With no battery nothing is saved."""
    trial = draws.run(*size.lane)
    return trial.saved[:, 0] * bool(size.energy_kwh), trial.drawn_kwh[:, 0]


def describe(problem: Problem, size: Size, performance: Performance) -> WindDesign:
    """Work out every figure of a design but its confidence intervals."""
    years, penalty = performance.years * performance.penalty.size, performance.penalty.sum()
    design = WindDesign(
        power_kw=size.power_kw,
        energy_kwh=size.energy_kwh,
        avoided=performance.avoided,
        long_run_avoided=share(performance.long_run_saved * bool(size.energy_kwh), penalty),
        capital_cost=0,
        penalties_per_year=penalty / years,
    )
    if not size.energy_kwh:
        return design
    worth = appraise(problem, *size.lane, performance.saved.sum(), performance.drawn_kwh.sum(), years)
    published = PublishedWindEconomics(
        battery_cost=worth.published_cost.item(),
        battery_value=worth.published_value.item(),
        roi=(worth.published_value / worth.published_cost).item() - 1,
    )
    money = {
        "capital_cost": worth.capital.item(),
        "savings_per_year": float(worth.savings_per_year),
        "cycles_per_year": worth.cycles_per_year.item(),
        "lifetime_years": worth.lifetime_years.item(),
        "net_present_value": (worth.present_value - worth.capital).item(),
        "roi": worth.value_over_cost.item() - 1,
    }
    return amend(design, **money, published=published)


def amend(design: WindDesign, **fields: object) -> WindDesign:
    """Return a changed copy. Unlike `model_copy`, this validates it."""
    return WindDesign.model_validate(dict(design) | fields)


def conclude(
    problem: Problem, design: WindDesign, best_avoided: float | None, iterations: int, converged: bool | None
) -> WindSizing:
    """Finish a sizing. `best_avoided` is given only if out of reach; `design` then aims just below it."""
    if best_avoided is None:
        return WindSizing(**dict(design), reachable=True, iterations=iterations, converged=converged)
    return WindSizing(
        reachable=False,
        reason=_reason(problem, best_avoided),
        best_avoided=best_avoided,
        best_within_reach=design,
        penalties_per_year=design.penalties_per_year,
        iterations=iterations,
        converged=converged,
    )


def _reason(problem: Problem, best_avoided: float) -> str:
    battery = problem.battery
    origin = (
        "battery.capacity_kwh" if battery.capacity_kwh else f"{LONGEST_STORE_HOURS} hours of rated output"
    )
    limits = f"{problem.most_energy_kwh:,.7g} kWh ({origin})"
    if battery.power_kw:
        limits += f" and {battery.power_kw:,.7g} kW (battery.power_kw)"
    return (
        f"No battery of up to {limits} goes on avoiding {100 * problem.target:.4g}% of the penalties; the "
        f"most is {100 * best_avoided:.4g}%. Lower avoided_target or raise any limit you gave. No size makes "
        "up for errors that are mostly on one side: correct the forecast's bias first."
        + ' Or set controller to "restoring".'
        * (not problem.restores)
    )


def chosen(sizing: WindSizing) -> WindDesign:
    """Return the design for the target, or else the best within reach."""
    return sizing.best_within_reach or sizing


def size_of(design: WindDesign) -> Size:
    return Size(design.power_kw or 0.0, design.energy_kwh or 0.0)


def draw_map(size: Size, draws: Draws) -> WindMap | None:
    """Tabulate the paper's figure 2, for sizes from an eighth of this one to two and a half times it."""
    if not (size.energy_kwh and draws.penalty.any()):
        return None
    powers_kw, energies_kwh = size.power_kw * _MAP_MULTIPLES, size.energy_kwh * _MAP_MULTIPLES
    power_kw, energy_kwh = (axis.ravel() for axis in np.meshgrid(powers_kw, energies_kwh, indexing="ij"))
    trial = draws.run(power_kw, energy_kwh)
    saved, drawn_kwh = trial.saved.sum(axis=0), trial.drawn_kwh.sum(axis=0)
    worth = appraise(draws.problem, power_kw, energy_kwh, saved, drawn_kwh, draws.years * draws.count)
    return WindMap(
        power_kw=powers_kw.tolist(),
        energy_kwh=energies_kwh.tolist(),
        avoided=(saved / draws.penalty.sum()).round(5).reshape(powers_kw.size, -1).tolist(),
        roi=(worth.value_over_cost - 1).round(5).reshape(powers_kw.size, -1).tolist(),
    )

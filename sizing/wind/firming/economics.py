"""What a size costs and returns. Every function works on numbers or on arrays."""

from dataclasses import dataclass

from sizing.core.arrays import Floats
from sizing.wind.battery import annuity_factor, lifetime_years
from sizing.wind.firming.problem import Problem


def capital_cost(problem: Problem, power_kw: Floats, energy_kwh: Floats) -> Floats:
    return problem.costs.per_kw * power_kw + problem.costs.per_kwh * energy_kwh


@dataclass(frozen=True)
class Appraisal:
    problem: Problem
    capital: Floats
    savings_per_year: Floats
    cycles_per_year: Floats

    @property
    def lifetime_years(self) -> Floats:
        return lifetime_years(self.cycles_per_year, self.problem.battery)

    @property
    def present_value(self) -> Floats:
        return self.savings_per_year * annuity_factor(self.lifetime_years, self.problem.discount_rate)

    @property
    def published_cost(self) -> Floats:
        """The capital compounded over the life (equation 2). With equation 3, that counts interest twice."""
        return self.capital * (1 + self.problem.discount_rate) ** self.lifetime_years

    @property
    def published_value(self) -> Floats:
        """The discounted savings of equation 3, whose sum starts with a year 0."""
        return self.savings_per_year + self.present_value

    @property
    def value_over_cost(self) -> Floats:
        """The return on investment plus 1, by the problem's method."""
        if self.problem.published:
            return self.published_value / self.published_cost
        return self.present_value / self.capital


def appraise(
    problem: Problem, power_kw: Floats, energy_kwh: Floats, saved: Floats, drawn_kwh: Floats, years: float
) -> Appraisal:
    """Appraise batteries that avoided `saved` in penalties, and discharged `drawn_kwh`, in `years`."""
    capital = capital_cost(problem, power_kw, energy_kwh)
    return Appraisal(problem, capital, saved / years, drawn_kwh / energy_kwh / years)

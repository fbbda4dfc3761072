"""What a size costs and returns. Every function works on numbers or on arrays."""

from dataclasses import dataclass

from sizing.core.arrays import Floats
from sizing.wind.firming.problem import Problem
from sizing.wind.lifetime import annuity_factor, lifetime_years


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
        """Equation 2."""
        return self.capital * (1 + self.problem.discount_rate) ** self.lifetime_years

    @property
    def published_value(self) -> Floats:
        """Equation 3, whose sum starts with a year 0."""
        return self.savings_per_year + self.present_value

    @property
    def value_over_cost(self) -> Floats:
        """One more than the return, by the problem's method."""
        if self.problem.published:
            return self.published_value / self.published_cost
        return self.present_value / self.capital


def appraise(
    problem: Problem, power_kw: Floats, energy_kwh: Floats, saved: Floats, drawn_kwh: Floats, years: float
) -> Appraisal:
    """Of batteries that saved this, and gave this from their stores, in so many years."""
    capital = capital_cost(problem, power_kw, energy_kwh)
    return Appraisal(problem, capital, saved / years, drawn_kwh / energy_kwh / years)

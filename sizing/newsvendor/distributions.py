"""The probability distributions (laws, for short) that a request may give for an amount of energy."""

import math
from typing import Annotated, Any, Literal

from pydantic import Discriminator, Field, Tag, ValidationInfo, field_validator

from sizing.core.messages import refusal
from sizing.core.schema import Model, NonNegative, Positive

MOST_SAMPLES = 5000
"""Keeps an inline answer quick. `benchmarks/newsvendor` times a request at this limit."""
# Chosen by judgement: a wider spread is nearly all tail, and more likely a mistake of units.
MOST_STD_PER_MEAN = 10
KINDS = ("uniform", "normal", "lognormal", "gamma", "triangular", "constant", "empirical")


def _not_below(value: float, info: ValidationInfo, *earlier_fields: str) -> float:
    for name in earlier_fields:
        if value < info.data.get(name, value):
            raise refusal(
                "",
                "law_out_of_order",
                "{field} is below {earlier_field}; give at least {least_kwh:g}",
                text="The lowest, likeliest and highest values must rise in that order. Enter at least "
                "{least_kwh:g} kWh here.",
                field=info.field_name,
                earlier_field=name,
                least_kwh=info.data[name],
            )
    return value


class UniformLaw(Model):
    kind: Literal["uniform"]
    low: NonNegative
    high: NonNegative

    @field_validator("high")
    @classmethod
    def _in_order(cls, value: float, info: ValidationInfo) -> float:
        return _not_below(value, info, "low")

    @property
    def mean(self) -> float:
        return (self.low + self.high) / 2


class TriangularLaw(Model):
    kind: Literal["triangular"]
    low: NonNegative
    mode: NonNegative
    """The most likely value."""
    high: NonNegative

    @field_validator("mode", "high")
    @classmethod
    def _in_order(cls, value: float, info: ValidationInfo) -> float:
        return _not_below(value, info, "mode", "low")

    @property
    def mean(self) -> float:
        return (self.low + self.mode + self.high) / 3


class NormalLaw(Model):
    """A draw below zero counts as zero. `mean` and `std` are those of the law before that."""

    kind: Literal["normal"]
    mean: NonNegative
    std: NonNegative


class SkewedLaw(Model):
    """A lognormal or gamma law."""

    kind: Literal["lognormal", "gamma"]
    mean: Positive
    """The mean of the energy itself, not of its logarithm."""
    std: NonNegative
    """The standard deviation of the energy itself. It may be at most 10 times the mean."""

    @field_validator("std")
    @classmethod
    def _not_all_tail(cls, std: float, info: ValidationInfo) -> float:
        if std > MOST_STD_PER_MEAN * info.data.get("mean", math.inf):
            raise refusal(
                "",
                "spread_too_wide",
                "std may be at most {most_std_per_mean} times the mean; give both in kWh",
                text="The standard deviation may be at most {most_std_per_mean} times the mean. Enter both "
                "in kWh.",
                most_std_per_mean=MOST_STD_PER_MEAN,
            )
        return std


class ConstantLaw(Model):
    kind: Literal["constant"]
    value: NonNegative

    @property
    def mean(self) -> float:
        return self.value


class EmpiricalLaw(Model):
    kind: Literal["empirical"]
    values: list[NonNegative] = Field(min_length=1, max_length=MOST_SAMPLES, fail_fast=True)
    """Equally likely amounts. Their order is ignored: to keep days paired, give a `site`."""

    @property
    def mean(self) -> float:
        return math.fsum(self.values) / len(self.values)


def _branch_of(law: Any) -> str | None:
    kind = law.get("kind") if isinstance(law, dict) else getattr(law, "kind", None)
    if kind not in KINDS:
        return None
    return "gamma" if kind == "lognormal" else kind


Law = UniformLaw | NormalLaw | SkewedLaw | TriangularLaw | ConstantLaw | EmpiricalLaw
# Pydantic cannot discriminate by the name of a field that has a validator, as all of a `Model`'s do.
Distribution = Annotated[
    Annotated[UniformLaw, Tag("uniform")]
    | Annotated[NormalLaw, Tag("normal")]
    | Annotated[SkewedLaw, Tag("gamma")]
    | Annotated[TriangularLaw, Tag("triangular")]
    | Annotated[ConstantLaw, Tag("constant")]
    | Annotated[EmpiricalLaw, Tag("empirical")],
    Discriminator(
        _branch_of,
        custom_error_type="unknown_kind",
        custom_error_message=f"give an object whose kind is one of {', '.join(KINDS)}, "
        'such as {"kind": "constant", "value": 5}',
    ),
]

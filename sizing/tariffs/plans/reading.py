"""What reading a plan gives, and what the readers of each format share."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Annotated, Any, Literal, NamedTuple, TypeVar

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, ValidationError

from sizing.core.messages import refusal
from sizing.core.schema import Output
from sizing.tariffs.schema import TariffTerms

PlanFormat = Literal["urdb", "cdr"]
Parsed = TypeVar("Parsed", bound=BaseModel)
IMPORT_FIELDS = ("import_per_kwh",)
EXPORT_FIELDS = ("export_per_kwh", "export_at_import_price")
DEMAND_FIELDS = ("demand_charges", "demand_per_kw_month")
_LONGEST_NAME, _LONGEST_QUOTATION, _MOST_DOUBTS = 100, 500, 10


def _not_a_truth_value(value: Any) -> Any:
    if isinstance(value, bool):
        raise refusal("", "not_a_number", "give a number")
    return value


Amount = Annotated[float, Field(ge=-1e9, le=1e9), BeforeValidator(_not_a_truth_value)]
"""A number, which a plan may write as a string."""
Quantity = Annotated[float, Field(ge=0), BeforeValidator(_not_a_truth_value)]


class PlanPart(BaseModel):
    """A part of a plan. Fields that a publisher adds are kept, so that any that hold a charge can be
    named."""

    model_config = ConfigDict(extra="allow", allow_inf_nan=False)


class UnappliedCharge(Output):
    path: str
    """Its path within the plan."""
    name: str
    reason: str


class Doubt(NamedTuple):
    """A reading that may be wrong by enough to overturn an answer."""

    path: str
    finding: str
    settled_by: tuple[str, ...]
    """Fields of the tariff that make it moot when given beside the plan."""
    quotation: str
    """The plan's own words on the matter, if it has any."""

    @property
    def sentence(self) -> str:
        return f"{self.finding} The plan says: “{self.quotation}”" if self.quotation else self.finding


class Assumption(NamedTuple):
    message: str
    text: str
    """The same with no field names."""
    settled_by: tuple[str, ...]
    """Fields of the tariff that make it moot when given beside the plan."""


@dataclass
class PlanReading:
    format: PlanFormat
    name: str | None
    supplier: str | None
    root: str
    """The path of the plan inside its wrapper."""
    terms: TariffTerms = field(default_factory=TariffTerms)
    not_applied: list[UnappliedCharge] = field(default_factory=list)
    assumptions: list[Assumption] = field(default_factory=list)
    omits_peak_charge: bool = False
    """Whether a charge that a battery could cut is among those not applied."""
    doubts: list[Doubt] = field(default_factory=list)
    names_no_export_rule: bool = False
    _part: tuple[str, ...] = ()

    def leave_out(self, path: str, name: str, reason: str) -> None:
        self.not_applied.append(
            UnappliedCharge(path=joined(self.root, path), name=label(name), reason=reason)
        )

    def assume(self, message: str, text: str = "", settled_by: tuple[str, ...] = ()) -> None:
        new = Assumption(message, text or message, self._part + settled_by)
        if new not in self.assumptions:
            self.assumptions.append(new)

    @contextmanager
    def part(self, replaced_by: tuple[str, ...]) -> Iterator[None]:
        """What is assumed within is moot once one of these fields is given beside the plan."""
        self._part = replaced_by
        yield
        self._part = ()

    def doubt(self, path: str, finding: str, settled_by: tuple[str, ...], words: str = "") -> None:
        quotation = " ".join(words.split()).encode(errors="replace").decode()
        if len(quotation) > _LONGEST_QUOTATION:
            quotation = f"{quotation[:_LONGEST_QUOTATION]}…"
        new = Doubt(joined(self.root, path), finding, settled_by, quotation)
        if len(self.doubts) < _MOST_DOUBTS and all(each.sentence != new.sentence for each in self.doubts):
            self.doubts.append(new)

    def finish(self, fields: dict[str, Any]) -> "PlanReading":
        try:
            self.terms = TariffTerms.model_validate(fields)
        except ValidationError as error:
            place, message = _first_error(error)
            raise refusal(
                "",
                "plan_not_billable",
                "the plan cannot be billed, since it would give {place}: {cause}",
                text="The plan has terms that cannot be billed here. Enter its prices yourself.",
                place=place,
                cause=message,
            ) from None
        return self


def joined(*steps: str | int) -> str:
    return ".".join(str(step) for step in steps if step != "")


def label(text: str) -> str:
    return text.strip()[:_LONGEST_NAME].encode(errors="replace").decode() or "Unnamed"


def parse(model: type[Parsed], document: Any) -> Parsed:
    try:
        return model.model_validate(_without_nulls(document))
    except ValidationError as error:
        place, message = _first_error(error)
        raise refusal(
            place,
            "plan_malformed",
            "{cause}; correct it, or download the plan again",
            text="Part of the plan is missing or cannot be read. "
            "Download it again, or enter its prices yourself.",
            cause=message,
        ) from None


def _without_nulls(part: Any) -> Any:
    """Drop nulls, which publishers write for an absent field."""
    if isinstance(part, dict):
        return {name: _without_nulls(value) for name, value in part.items() if value is not None}
    return [_without_nulls(each) for each in part] if isinstance(part, list) else part


def _first_error(error: ValidationError) -> tuple[str, str]:
    first = error.errors()[0]
    message = "it should be an object" if first["type"] == "model_type" else first["msg"]
    return joined(*first["loc"]), message.removeprefix("Value error, ")

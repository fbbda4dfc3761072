"""A column's readings while it is being decided what they are, and the grounds so far."""

from dataclasses import dataclass
from functools import cached_property
from typing import NoReturn

from sizing.core.messages import caution
from sizing.meters.parse.vocabulary import fold
from sizing.meters.questions import MOST_QUESTIONS, ask, unit_question, which_channel
from sizing.meters.registers import Account, Register, Source
from sizing.meters.table.column_meanings import Run
from sizing.meters.table.evidence.shapes import Shape, shape_of
from sizing.meters.table.meaning import tariff_tag


@dataclass(frozen=True, eq=False)
class Flow(Run):
    """A column's readings in one group of rows, with the register that they will become."""

    register: Register
    timezone: str | None
    has_own_name: bool
    """It is also kept as a plain series, so a doubt about it need not refuse the file."""

    @cached_property
    def words(self) -> str:
        return f"{self.column.words} {fold(self.group.name)}".strip()

    @cached_property
    def shape(self) -> Shape:
        return shape_of(self.register, self.timezone)

    @property
    def may_stay_plain(self) -> bool:
        """Whether it can be left as a plain series, since no released reading made it a channel."""
        meaning = self.meaning
        return self.has_own_name and not meaning.is_chosen and (meaning.keeps_name or not meaning.is_flow)

    def forget_shape(self) -> None:
        vars(self).pop("shape", None)

    def shape_as(self, is_counter: bool) -> Shape:
        return shape_of(self.register, self.timezone, is_counter)

    @cached_property
    def has_tariff_name(self) -> bool:
        """Whether it is named as a tariff, such as peak or T1. A bare number is not enough."""
        tag = tariff_tag(self.words).replace(" ", "")
        return bool(tag) and not tag.isdigit()

    @property
    def is_wordless(self) -> bool:
        """Nothing but its readings can say what it is."""
        is_tariff = self.meaning.is_flow and self.has_tariff_name
        return not (self.meaning.word or self.meaning.is_chosen or is_tariff)

    def settle(self, role: str, ground: str) -> None:
        self.register.role = role
        self.register.add_ground(ground)


def ask_about(causes: dict[Flow, str], source: Source) -> NoReturn:
    """Refuse the upload with a question about each of these flows, and one about their unit if need be."""
    flows = list({flow.address: flow for flow in causes}.values())[:MOST_QUESTIONS]
    questions = [which_channel(flow.register, causes[flow], flow.timezone, source.account) for flow in flows]
    ask([*questions, *unit_question(flow.register for flow in flows if not source.options.unit)])


def warn_of_assumption(finding: str, account: Account, is_proof: bool = False) -> None:
    account.warn(
        caution(
            "direction_assumed",
            "{finding}",
            message="If that is wrong, upload it again with `columns`.",
            text="If that is wrong, upload the file again and say what its columns hold.",
            fields=["columns"],
            unless=is_proof,
            finding=finding,
        )
    )

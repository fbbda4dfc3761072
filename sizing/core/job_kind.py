"""Define a kind of job: its request, result, input check, solver and chart."""

import functools
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Generic, NamedTuple, TypeVar

from sizing.core.charts import Chart
from sizing.core.context import Context
from sizing.core.errors import InputError, LimitError, refusal
from sizing.core.field_names import as_caller_wrote
from sizing.core.schema import Model, Result

Request = TypeVar("Request", bound=Model)
Answer = TypeVar("Answer", bound=Result)


@dataclass(frozen=True)
class JobKind(Generic[Request, Answer]):
    """One row of `catalog.KINDS`. The API calls `check` before it queues a job, and a worker calls `run`."""

    name: str
    summary: str
    request: type[Request]
    result: type[Answer]
    check: Callable[[Request, Context], float]
    """Quickly raises every InputError that `run` would, and returns the estimated seconds of work.

    It must look up each dataset and attachment that `run` will: those are kept until the job ends.
    """
    run: Callable[[Request, Context], Answer]
    chart: Callable[[Answer], Chart]
    example: dict[str, Any]
    """A quick request that works on a new service."""

    def __post_init__(self) -> None:
        for name in ("check", "run"):
            object.__setattr__(self, name, _with_callers_names(getattr(self, name)))

    def check_within(self, max_job_seconds: float, request: Request, context: Context) -> float:
        """Run `check`, and refuse a job that is estimated to take longer than its caller's limit."""
        seconds = self.check(request, context)
        if seconds > max_job_seconds:
            raise refusal(
                "body",
                "job_too_long",
                "the job would take about {seconds:,.0f} seconds, past the limit of {limit:g} "
                "({limit_name}); make it smaller",
                text="The calculation would take about {seconds:,.0f} seconds, and this service allows "
                "{limit:g}. Try fewer options or a shorter record.",
                kind=LimitError,
                seconds=seconds,
                limit=max_job_seconds,
                limit_name="max_job_seconds",
            )
        return seconds


def _with_callers_names(step: Callable[[Any, Context], Any]) -> Callable[[Any, Context], Any]:
    """Make the errors and warnings of `check` or `run` name each field as the caller wrote it."""

    @functools.wraps(step)
    def renaming(request: Model, context: Context) -> Any:
        try:
            answer = step(request, context)
        except InputError as error:
            [field], error.message = as_caller_wrote(request, [error.field], error.message)
            if field == error.field:
                raise
            raise error.at(field) from None
        for index, warning in enumerate(getattr(answer, "warnings", ())):
            fields, message = as_caller_wrote(request, warning.fields, warning.message)
            answer.warnings[index] = warning.model_copy(update={"fields": fields, "message": message})
        return answer

    return renaming


class InlineMethod(NamedTuple):
    """A method quick enough to answer without a job."""

    request: type[Model]
    run: Callable[[Any, Context], Result]

"""Define a kind of job: its request, result, input check, solver and chart."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Generic, NamedTuple, TypeVar

from sizing.core.charts import Chart
from sizing.core.context import Context
from sizing.core.schema import Model, Result

Request = TypeVar("Request", bound=Model)
Answer = TypeVar("Answer", bound=Result)


@dataclass(frozen=True)
class JobKind(Generic[Request, Answer]):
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


class InlineMethod(NamedTuple):
    """A method quick enough to answer without a job."""

    request: type[Model]
    run: Callable[[Any, Context], Result]

"""Inline answers from a solved procurement policy or a fitted market."""

from collections.abc import Callable
from typing import Annotated, Any

from fastapi import Body, Query, Response
from pydantic import BaseModel

from service.api.access import Call
from service.api.job_views import job_attachment, succeeded_job
from service.api.problems import declares, not_found
from service.api.routing import BODY_ERRORS, CallDep, answer_inline, api_router
from sizing.procurement.inline.commitment import commit_day
from sizing.procurement.inline.curves import marginal_value_curve, market_day, threshold_map
from sizing.procurement.inline.decision import decide_period
from sizing.procurement.inline.schema import (
    CommitmentRequest,
    CommitmentResult,
    MarginalValueCurve,
    MarginalValueQuery,
    MarketDay,
    MarketDayQuery,
    RunDecisionRequest,
    RunDecisionResult,
    ThresholdMap,
    ThresholdQuery,
)
from sizing.procurement.market import ATTACHMENT, Market
from sizing.procurement.policy import Policy

router = api_router("procurement")
_POST_ERRORS, _GET_ERRORS = declares(404, 409, *BODY_ERRORS), declares(404, 409, 422)

DECISION_EXAMPLE: dict[str, Any] = {
    "day": 2,
    "period": 9,
    "stock_tonnes": 170,
    "state": {"reservoir": 1, "price": 0, "background": 0},
    "price_per_mwh": 72,
    "reserve_price_per_mwh": 4,
    "demand_mw": 1800,
    "forecast_error": {"demand_std_mw": 15},
}
COMMITMENT_EXAMPLE: dict[str, Any] = {
    "stock_tonnes": 100,
    "prices_per_mwh": [35, 31, 38, 66, 110, 62, 104, 58, 70, 150, 64, 42],
    "demand_mw": [1100, 1050, 1150, 1600, 1780, 1500, 1450, 1500, 1700, 1860, 1600, 1300],
    "switch_off_cost": 150,
}


async def _answer_from_policy(call: Call, job_id: str, ask: Callable[[Policy], BaseModel]) -> Response:
    await succeeded_job(call, job_id, "procurement", with_result=False)

    def attachment(name: str) -> bytes:
        blob = call.backend.jobs.attachment(job_id, name)
        if blob is None:  # erased or expired a moment ago
            raise not_found("job")
        return blob

    return await answer_inline(call, lambda: ask(Policy(attachment)))


@router.post("/jobs/{job_id}/policy/decision", response_model=RunDecisionResult, responses=_POST_ERRORS)
async def decide_run_or_stop(
    job_id: str, request: Annotated[RunDecisionRequest, Body(examples=[DECISION_EXAMPLE])], call: CallDep
) -> Response:
    """Whether to run in the coming period, under the policy of a `procurement` job."""
    return await _answer_from_policy(call, job_id, lambda policy: decide_period(request, policy))


@router.post("/jobs/{job_id}/policy/commitment", response_model=CommitmentResult, responses=_POST_ERRORS)
async def plan_unit_commitment(
    job_id: str, request: Annotated[CommitmentRequest, Body(examples=[COMMITMENT_EXAMPLE])], call: CallDep
) -> Response:
    """Which periods of the day to run, given forecast prices and the cost of switching."""
    return await _answer_from_policy(call, job_id, lambda policy: commit_day(request, policy))


@router.get("/jobs/{job_id}/policy/thresholds", response_model=ThresholdMap, responses=_GET_ERRORS)
async def get_policy_thresholds(
    job_id: str, query: Annotated[ThresholdQuery, Query()], call: CallDep
) -> Response:
    """The threshold by day and stock in one market state, with its contours."""
    return await _answer_from_policy(call, job_id, lambda policy: threshold_map(query, policy))


@router.get("/jobs/{job_id}/policy/marginal-values", response_model=MarginalValueCurve, responses=_GET_ERRORS)
async def get_marginal_values(
    job_id: str, query: Annotated[MarginalValueQuery, Query()], call: CallDep
) -> Response:
    """The marginal value of stock against its level, for one day and market state."""
    return await _answer_from_policy(call, job_id, lambda policy: marginal_value_curve(query, policy))


@router.get("/jobs/{job_id}/market", response_model=MarketDay, responses=_GET_ERRORS)
async def get_market_day(job_id: str, query: Annotated[MarketDayQuery, Query()], call: CallDep) -> Response:
    """One day's duration curves and transitions, from a `market-fit` job."""
    blob = await job_attachment(call, job_id, "market-fit", ATTACHMENT)
    return await answer_inline(call, lambda: market_day(query, Market.from_bytes(blob)))

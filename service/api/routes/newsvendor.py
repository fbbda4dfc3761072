"""The newsvendor optimum, answered inline."""

from typing import Annotated

from fastapi import Body, Request, Response

from service.api.access import Call
from service.api.problems import declares
from service.api.routing import BODY_ERRORS, CallDep, answer_inline, api_router
from service.api.stored_data import context_for
from sizing.newsvendor.job import NEWSVENDOR_EXAMPLE, SENSITIVITY_EXAMPLE, SITE_EXAMPLE, solve_newsvendor
from sizing.newsvendor.schema import (
    NewsvendorRequest,
    NewsvendorResult,
    NewsvendorSensitivityRequest,
    NewsvendorSensitivityResult,
)
from sizing.newsvendor.sensitivity import sweep_newsvendor

router = api_router("newsvendor")


@router.post("/newsvendor", response_model=NewsvendorResult, responses=declares(*BODY_ERRORS))
async def newsvendor(
    request: Annotated[NewsvendorRequest, Body(examples=[NEWSVENDOR_EXAMPLE, SITE_EXAMPLE])], http: Request
) -> Response:
    """How much of a day's surplus to store and, if capacity has a price, how much capacity to buy."""
    call: Call = http.state.call  # resolving CallDep is a noticeable share of so quick a route
    context = await context_for(call, request.site)
    return await answer_inline(call, lambda: solve_newsvendor(request, context))


@router.post(
    "/newsvendor/sensitivity", response_model=NewsvendorSensitivityResult, responses=declares(*BODY_ERRORS)
)
async def newsvendor_sensitivity(
    request: Annotated[NewsvendorSensitivityRequest, Body(examples=[SENSITIVITY_EXAMPLE])], call: CallDep
) -> Response:
    """How the best charge and its cost move with one input."""
    context = await context_for(call, request.site)
    return await answer_inline(call, lambda: sweep_newsvendor(request, context))

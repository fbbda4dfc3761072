"""The daily plan, answered inline."""

from typing import Annotated

from fastapi import Body, Response

from service.api.problems import declares
from service.api.routing import BODY_ERRORS, CallDep, answer_inline, api_router
from service.api.stored_data import context_for
from sizing.dispatch.job import DISPATCH_EXAMPLE, plan_dispatch
from sizing.dispatch.schema import DispatchRequest, DispatchResult

router = api_router("schedules")


@router.post("/dispatch", response_model=DispatchResult, responses=declares(*BODY_ERRORS))
async def dispatch(
    request: Annotated[DispatchRequest, Body(examples=[DISPATCH_EXAMPLE])], call: CallDep
) -> Response:
    """The next 24 hours as settings for a site's battery, from the controller that the jobs simulate."""
    context = await context_for(call, request)
    return await answer_inline(call, lambda: plan_dispatch(request, context))

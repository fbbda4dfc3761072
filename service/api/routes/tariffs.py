"""Read a tariff or a published plan, answered inline."""

from typing import Annotated

from fastapi import Body, Response

from service.api.problems import declares
from service.api.routing import BODY_ERRORS, CallDep, answer_inline, api_router
from service.api.stored_data import context_for
from sizing.tariffs.describe import READ_TARIFF_EXAMPLE, ReadTariffRequest, ReadTariffResult, read_tariff

router = api_router("tariffs")


@router.post("/tariffs/read", response_model=ReadTariffResult, responses=declares(*BODY_ERRORS))
async def read(
    request: Annotated[ReadTariffRequest, Body(examples=[READ_TARIFF_EXAMPLE])], call: CallDep
) -> Response:
    """A tariff in our own fields and in plain words, with every charge of its plan that is not applied."""
    context = await context_for(call, request)
    return await answer_inline(call, lambda: read_tariff(request, context))

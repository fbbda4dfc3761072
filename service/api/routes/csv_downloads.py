"""Every table again at its address plus `.csv`, since a generated client reads one media type a route."""

import inspect
from collections.abc import Iterable
from typing import Any, get_args

from fastapi import APIRouter, Response
from fastapi.routing import APIRoute

from service.api.batch_table.schema import BatchResults
from service.api.routing import api_router
from service.api.tables import ALSO_CSV, Table, TableFormat


def csv_router(routers: Iterable[APIRouter]) -> APIRouter:
    twins = api_router("csv")
    for router in routers:
        for route in router.routes:
            if isinstance(route, APIRoute) and route.response_model in (Table, BatchResults):
                twins.get(
                    f"{route.path.removeprefix(twins.prefix)}.csv",
                    name=f"{route.name}_csv",
                    description=route.description,
                    dependencies=route.dependencies,
                    response_class=Response,
                    responses=route.responses | ALSO_CSV,
                )(_always_csv(route))
    return twins


def _always_csv(route: APIRoute) -> Any:
    signature = inspect.signature(route.endpoint)
    parameters = signature.parameters.values()
    [chosen] = [each for each in parameters if TableFormat in (each.annotation, *get_args(each.annotation))]

    async def endpoint(**arguments: Any) -> Any:
        return await route.endpoint(**arguments, **{chosen.name: "csv"})

    endpoint.__signature__ = signature.replace(  # type: ignore[attr-defined]
        parameters=[each for each in parameters if each is not chosen]
    )
    return endpoint

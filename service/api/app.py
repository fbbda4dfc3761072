"""The FastAPI application."""

import functools
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from importlib.metadata import version

from fastapi import APIRouter, FastAPI
from fastapi.middleware.cors import CORSMiddleware
from fastapi_offline import FastAPIOffline

from service.api.backend import Backend
from service.api.middleware.forwarding import Forwarding
from service.api.middleware.request_logging import RequestLogging
from service.api.openapi import complete_schema
from service.api.problems import install_handlers
from service.api.routes import (
    batches,
    chart,
    datasets,
    dispatch,
    health,
    jobs,
    meters,
    newsvendor,
    options,
    page,
    procurement,
    schedule,
    tariffs,
    trajectory,
    wind,
)
from service.api.routes.csv_downloads import csv_router
from service.settings import Settings

ROUTERS: list[APIRouter] = [
    datasets.router,
    meters.router,
    jobs.router,
    batches.router,
    chart.router,
    trajectory.router,
    options.router,
    schedule.router,
    dispatch.router,
    wind.router,
    procurement.router,
    newsvendor.router,
    tariffs.router,
    health.router,
    page.router,
]


def create_app(settings: Settings) -> FastAPI:
    @asynccontextmanager
    async def lifespan(app: FastAPI) -> AsyncIterator[None]:
        app.state.backend = Backend(settings)
        yield
        await app.state.backend.close()

    app: FastAPI = FastAPIOffline(
        title="storage-sizer",
        summary="How big should the battery be, and how should it run?",
        version=version("storage-sizer"),
        lifespan=lifespan,
        redoc_url=None,
        redirect_slashes=False,
        generate_unique_id_function=lambda route: route.name,
        swagger_ui_parameters={"validatorUrl": None},
    )
    for router in (*ROUTERS, csv_router(ROUTERS)):
        app.include_router(router)
    install_handlers(app)
    app.add_middleware(Forwarding, settings=settings)
    app.add_middleware(RequestLogging)
    if settings.cors_origins:  # added last, so that it wraps every error too
        app.add_middleware(
            CORSMiddleware,
            allow_origins=settings.cors_origins,
            allow_methods=["GET", "POST", "PATCH", "DELETE"],
            allow_headers=["*"],
            expose_headers=[
                "Location",
                "Retry-After",
                "Preference-Applied",
                "X-Request-ID",
                "Link",
                "X-Warnings",
            ],
        )
    generate = app.openapi
    app.openapi = functools.cache(lambda: complete_schema(generate()))  # type: ignore[method-assign]
    return app

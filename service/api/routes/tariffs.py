"""Read a published plan, answered inline."""

from service.api.routing import api_router

router = api_router("tariffs")

"""Pytest fixtures for other projects' integration tests. Installing the package makes them available."""

from collections.abc import Iterator

import pytest

from storage_sizer.client import Client
from storage_sizer.throwaway import RunningService, throwaway_service


@pytest.fixture(scope="session")
def sizer_settings() -> dict[str, object]:
    """Override this to change the service's settings."""
    return {"concurrency": 1}


@pytest.fixture(scope="session")
def sizer_service(sizer_settings: dict[str, object]) -> Iterator[RunningService]:
    """A real API, worker and Valkey for the whole test run. Its address is `.url`."""
    with throwaway_service(**sizer_settings) as service:
        yield service


@pytest.fixture
def sizer_client(sizer_service: RunningService) -> Iterator[Client]:
    with Client(sizer_service.url) as client:
        yield client

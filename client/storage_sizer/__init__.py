"""The client for a storage-sizer service, and a throwaway service for tests. It needs only httpx."""

from storage_sizer.client import Batch, Client, DatasetInfo, Job, JobFailedError, ServiceError
from storage_sizer.throwaway import RunningService, throwaway_service

__all__ = [
    "Batch",
    "Client",
    "DatasetInfo",
    "Job",
    "JobFailedError",
    "RunningService",
    "ServiceError",
    "throwaway_service",
]

"""An alias of the client in `storage_sizer`, for programs that import it from here."""

from storage_sizer import Client, DatasetInfo, Job, JobFailedError, ServiceError

__all__ = ["Client", "DatasetInfo", "Job", "JobFailedError", "ServiceError"]

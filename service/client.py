"""An alias of the client in `storage_sizer`, for programs that import it from here."""

from storage_sizer import Batch, Client, DatasetInfo, Job, JobFailedError, ServiceError

__all__ = ["Batch", "Client", "DatasetInfo", "Job", "JobFailedError", "ServiceError"]

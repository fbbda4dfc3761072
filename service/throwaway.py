"""An alias of the throwaway service in `storage_sizer`, for programs that import it from here."""

from storage_sizer import RunningService, throwaway_service

__all__ = ["RunningService", "throwaway_service"]

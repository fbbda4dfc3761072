"""An alias of the pytest fixtures in `storage_sizer`, for programs that import them from here."""

from storage_sizer.pytest_plugin import sizer_client, sizer_service, sizer_settings

__all__ = ["sizer_client", "sizer_service", "sizer_settings"]

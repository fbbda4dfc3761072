"""Settings that the API and the workers share. Each is read from SIZER_<NAME>."""

from typing import Literal

from pydantic import Field
from pydantic_settings import BaseSettings, SettingsConfigDict


class WorkerSettings(BaseSettings):
    model_config = SettingsConfigDict(env_prefix="SIZER_", env_ignore_empty=True, hide_input_in_errors=True)

    redis_url: str | None = Field(default=None, pattern=r"^(rediss?|unix)://", repr=False)
    concurrency: int | None = Field(default=None, ge=1)
    retention_seconds: int = Field(default=7 * 24 * 3600, ge=1)
    lease_seconds: float = Field(default=15, ge=1)
    max_attempts: int = Field(default=3, ge=1)
    job_time_limit_seconds: float = Field(default=3600, gt=0)
    log_level: Literal["DEBUG", "INFO", "WARNING", "ERROR"] = "INFO"

    @property
    def sweep_seconds(self) -> float:
        return self.lease_seconds / 10

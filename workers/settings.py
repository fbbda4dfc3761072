"""Settings that the API and the workers share. Each is read from SIZER_<NAME>."""

from typing import Literal

from pydantic import Field, field_validator
from pydantic_settings import BaseSettings, SettingsConfigDict

from workers.objects.url import parse_store_url
from workers.redis_url import url_parts


class WorkerSettings(BaseSettings):
    model_config = SettingsConfigDict(env_prefix="SIZER_", env_ignore_empty=True, hide_input_in_errors=True)

    redis_url: str | None = Field(default=None, repr=False)
    object_store_url: str | None = Field(default=None, repr=False)
    concurrency: int | None = Field(default=None, ge=1)
    retention_seconds: int = Field(default=7 * 24 * 3600, ge=1)
    lease_seconds: float = Field(default=15, ge=1)
    max_attempts: int = Field(default=3, ge=1)
    job_time_limit_seconds: float = Field(default=3600, gt=0)
    log_level: Literal["DEBUG", "INFO", "WARNING", "ERROR"] = "INFO"
    min_free_disk_bytes: int = Field(default=64_000_000, ge=0)
    rewrite_seconds: int = Field(default=24 * 3600, ge=1)

    @field_validator("redis_url")
    @classmethod
    def _can_be_read(cls, url: str | None) -> str | None:
        if url is not None:
            url_parts(url)
        return url

    @field_validator("object_store_url")
    @classmethod
    def _names_a_store(cls, url: str | None) -> str | None:
        if url is not None:
            parse_store_url(url)
        return url

    @property
    def sweep_seconds(self) -> float:
        return self.lease_seconds / 10

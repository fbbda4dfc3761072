"""The API's settings. Each is read from SIZER_<NAME>; docs/operations.md describes them."""

import ipaddress
import re
from typing import Annotated

from pydantic import Field, field_validator
from pydantic_settings import NoDecode

from service.api.keys import KEY_NAME_PATTERN
from workers.settings import WorkerSettings

MEGABYTE = 1_000_000
MOST_BATCH_ITEMS = 10_000
CommaList = Annotated[list[str], NoDecode]
_FRAME_ORIGIN = r"\*|https?://(\*\.)?[A-Za-z0-9-]+(\.[A-Za-z0-9-]+)*(:\d{1,5})?"


class Settings(WorkerSettings):
    host: str = "127.0.0.1"
    port: int = Field(default=8000, ge=1, le=65535)
    api_keys: CommaList = Field(default=[], repr=False)
    public: bool = False
    cors_origins: CommaList = []
    frame_origins: CommaList = []
    trusted_proxies: CommaList = ["127.0.0.1"]
    allowed_hosts: CommaList = []
    valkey_max_memory_bytes: int | None = Field(default=None, ge=10 * MEGABYTE)

    max_json_bytes: int = Field(default=64 * MEGABYTE, ge=1)
    max_upload_bytes: int = Field(default=256 * MEGABYTE, ge=1)
    max_in_flight_bytes: int = Field(default=128 * MEGABYTE, ge=1)
    max_wait_seconds: float = Field(default=60, ge=0)
    max_queued_jobs: int = Field(default=2000, ge=1)
    quick_job_seconds: float = Field(default=5, ge=0)

    max_unfinished_jobs: int = Field(default=1000, ge=1)
    max_stored_bytes: int = Field(default=2000 * MEGABYTE, ge=1)
    max_keep_seconds: int = Field(default=400 * 24 * 3600, ge=1, le=100 * 365 * 24 * 3600)
    max_job_seconds: float = Field(default=1800, gt=0)
    max_batch_items: int = Field(default=MOST_BATCH_ITEMS, ge=1, le=MOST_BATCH_ITEMS)
    requests_per_minute: int | None = Field(default=None, ge=0)

    anonymous_max_body_bytes: int = Field(default=20 * MEGABYTE, ge=1)
    anonymous_max_unfinished_jobs: int = Field(default=5, ge=1)
    anonymous_max_stored_bytes: int = Field(default=50 * MEGABYTE, ge=1)
    anonymous_max_job_seconds: float = Field(default=30, gt=0)
    anonymous_max_batch_items: int = Field(default=20, ge=1, le=MOST_BATCH_ITEMS)
    anonymous_requests_per_minute: int = Field(default=300, ge=0)

    @field_validator(
        "api_keys", "cors_origins", "frame_origins", "trusted_proxies", "allowed_hosts", mode="before"
    )
    @classmethod
    def _split_on_commas(cls, value: object) -> object:
        return (
            [part.strip() for part in value.split(",") if part.strip()] if isinstance(value, str) else value
        )

    @field_validator("api_keys")
    @classmethod
    def _hashes_only(cls, entries: list[str]) -> list[str]:
        if not all(re.fullmatch(KEY_NAME_PATTERN + ":[0-9a-f]{64}", entry) for entry in entries):
            raise ValueError("each entry is NAME:HASH as `sizer key NAME` prints it, never the key itself")
        return entries

    @field_validator("frame_origins")
    @classmethod
    def _origins_only(cls, entries: list[str]) -> list[str]:
        """They go into a header, where anything else could change the rest of the page's policy."""
        origins = [entry.removesuffix("/") for entry in entries]
        if not all(re.fullmatch(_FRAME_ORIGIN, origin, re.ASCII) for origin in origins):
            raise ValueError(
                "each entry is an origin with no path, such as https://example.org or https://*.example.org, "
                "or * for any site"
            )
        return origins

    @property
    def is_private_loopback(self) -> bool:
        """No keys and no public mode: whoever can reach the port is trusted."""
        return not self.api_keys and not self.public

    def check_exposure(self) -> None:
        if self.is_private_loopback and not is_loopback(self.host):
            raise ValueError(
                f"refusing to listen on {self.host} with no API keys; "
                "set SIZER_API_KEYS (see `sizer key`), or SIZER_PUBLIC=true for anonymous use"
            )


def is_loopback(host: str) -> bool:
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host == "localhost"

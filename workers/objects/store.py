"""Bytes under a path, in a folder or an S3 bucket, through obstore.

obstore's threads do not survive a fork. A process that forks, as the supervisor and a Celery worker's
parent do, may make an `ObjectStore` but must never call it.
"""

import contextlib
import errno
import os
import re
import shutil
from collections.abc import Iterator, Sequence
from datetime import timedelta
from pathlib import Path
from typing import Any

import obstore
from obstore.exceptions import BaseError, PermissionDeniedError, UnauthenticatedError
from obstore.store import LocalStore, S3Store

from workers.objects.url import Bucket, parse_store_url

_BULK_BYTES = 1_000_000
_QUICK_TIMEOUT_SECONDS, _BULK_TIMEOUT_SECONDS = 5, 120
# Enough to get over a dropped connection. Longer outages are waited out by whoever asked.
_RETRIES: Any = {"max_retries": 2, "retry_timeout": timedelta(seconds=1)}
_LISTED_AT_ONCE = 500


class ObjectStoreError(Exception):
    """The store cannot be used just now. The message names no address; `detail` is for the operator."""

    def __init__(self, cause: str, detail: str, needs_operator: bool = False) -> None:
        super().__init__(cause)
        self.detail, self.needs_operator = detail, needs_operator


class StoreFullError(Exception):
    """The argument is what has run out: `memory` or `disk`."""


class ObjectStore:
    def __init__(self, url: str) -> None:
        self._place = parse_store_url(url)
        self.folder = self._place if isinstance(self._place, Path) else None
        self._clients: dict[int, S3Store] = {}

    def _client(self, size_bytes: int = 0) -> LocalStore | S3Store:
        if isinstance(self._place, Path):
            return LocalStore(self._place)
        seconds = _BULK_TIMEOUT_SECONDS if size_bytes > _BULK_BYTES else _QUICK_TIMEOUT_SECONDS
        if seconds not in self._clients:
            self._clients[seconds] = _s3_client(self._place, seconds)
        return self._clients[seconds]

    def _has_no_folder(self) -> bool:
        with self._faults():
            return self.folder is not None and not self.folder.exists()

    def put(self, path: str, content: bytes) -> None:
        """Once it returns, the object survives a power cut."""
        with self._faults():
            if self.folder is not None:
                _make_folder((self.folder / path).parent)
            # In one piece, since an interrupted upload in parts leaves data that no listing shows.
            obstore.put(self._client(len(content)), path, content, use_multipart=False)
            if self.folder is not None:  # obstore does not sync
                _sync(self.folder / path)
                _sync((self.folder / path).parent)

    def get(self, path: str, size_bytes: int = 0) -> bytes | None:
        if self._has_no_folder():
            return None
        with self._faults(), contextlib.suppress(FileNotFoundError):
            return bytes(obstore.get(self._client(size_bytes), path).bytes())
        return None

    def exists(self, path: str) -> bool:
        """In a bucket the object is read, since only an error's body says that the bucket is wrong."""
        if self.folder is None:
            return self.get(path) is not None
        with self._faults(), contextlib.suppress(FileNotFoundError):
            os.close(os.open(self.folder / path, os.O_RDONLY))
            return True
        return False

    def delete(self, paths: Sequence[str]) -> None:
        """An object that is already gone is not an error."""
        with self._faults():
            if self.folder is None:
                obstore.delete(self._client(_BULK_BYTES + 1), list(paths))
                return
            for path in paths:
                for name in (path, f"{path}#1"):  # the second is what an interrupted put leaves
                    (self.folder / name).unlink(missing_ok=True)

    def paths(self, prefix: str) -> Iterator[list[str]]:
        """Every object under a prefix, some at a time."""
        if self._has_no_folder():
            return
        with self._faults():
            for chunk in obstore.list(self._client(_BULK_BYTES + 1), prefix, chunk_size=_LISTED_AT_ONCE):
                yield [entry["path"] for entry in chunk]

    def delete_all(self, prefix: str) -> None:
        for paths in self.paths(prefix):
            self.delete(paths)
        if self.folder is not None:
            shutil.rmtree(self.folder / prefix, ignore_errors=True)

    def try_writing(self, unused_prefix: str) -> None:
        """Raises unless the service may write, list and delete."""
        self.put(f"{unused_prefix}/trial", b"trial")
        self.delete_all(unused_prefix)

    def free_disk_bytes(self) -> float:
        """Returns infinity for a bucket, whose free space cannot be seen."""
        with contextlib.suppress(OSError):
            if self.folder is not None:
                return shutil.disk_usage(self.folder).free
        return float("inf")

    @contextlib.contextmanager
    def _faults(self) -> Iterator[None]:
        try:
            yield
        except (BaseError, OSError) as error:
            words = " ".join(str(error).partition("Debug source")[0].split())
            number = re.search(r"os error (\d+)", words)
            code = int(number[1]) if number else getattr(error, "errno", None)
            if code in (errno.ENOSPC, errno.EDQUOT):
                raise StoreFullError("disk") from None
            if isinstance(self._place, Bucket) and (secret := self._place.config.get("secret_access_key")):
                words = words.replace(secret, "***")
            is_denied = isinstance(error, PermissionDeniedError | UnauthenticatedError)
            if is_denied or code in (errno.EACCES, errno.EROFS, errno.ENOTDIR):
                raise ObjectStoreError("The object store denies access", words[:400], True) from None
            if "NoSuchBucket" in words:
                raise ObjectStoreError("The object store has no such bucket", words[:400], True) from None
            raise ObjectStoreError("The object store is not answering", words[:400]) from None


def _s3_client(bucket: Bucket, timeout_seconds: int) -> S3Store:
    config: Any = bucket.config
    return S3Store(
        bucket.name,
        prefix=bucket.prefix or None,
        config=config,
        retry_config=_RETRIES,
        client_options={
            "timeout": timedelta(seconds=timeout_seconds),
            "connect_timeout": timedelta(seconds=2),
            "allow_http": config.get("endpoint", "").startswith("http:"),
        },
    )


def _make_folder(folder: Path) -> None:
    """Only its owner may enter it, since it will hold meter data."""
    if not folder.is_dir():
        _make_folder(folder.parent)
        folder.mkdir(mode=0o700, exist_ok=True)
        _sync(folder.parent)


def _sync(path: Path) -> None:
    descriptor = os.open(path, os.O_RDONLY)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)

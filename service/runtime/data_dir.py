"""The embedded Valkey's folder: its lock, its reserve of disk, and the repair of its append-only file."""

import contextlib
import fcntl
import logging
import os
import shutil
from collections.abc import Iterator
from datetime import UTC, datetime
from pathlib import Path

from service.runtime.supervisor import StartError
from service.settings import Settings

APPEND_ONLY_DIR, OBJECTS_DIR = "appendonlydir", "objects"
# Valkey adopts a lone file of this name, and a snapshot is a valid start for one.
LONE_APPEND_ONLY_FILE = "appendonly.aof"
_RESERVE_BYTES = 16_000_000
FULL_BYTES = 1_000_000
_BLOCK_BYTES = 65536
logger = logging.getLogger(__name__)


class InUseError(StartError):
    pass


@contextlib.contextmanager
def locked(folder: Path) -> Iterator[int]:
    """The open file that locks the folder against a second server."""
    try:
        folder.mkdir(parents=True, exist_ok=True, mode=0o700)
        lock = (folder / "lock").open("w")
    except OSError as error:
        raise StartError(f"cannot write to {folder} ({error.strerror}); choose another --data-dir") from None
    with lock:
        try:
            fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except OSError:
            raise InUseError(
                f"another service is using {folder}; stop it or choose another --data-dir"
            ) from None
        yield lock.fileno()


def with_object_store(settings: Settings, folder: Path) -> Settings:
    """Unless a URL is set, the embedded server's objects lie beside its own files."""
    url = settings.object_store_url or (folder / OBJECTS_DIR).absolute().as_uri()
    return settings.model_copy(update={"object_store_url": url})


def has_append_only_file(folder: Path) -> bool:
    return any(folder.glob(f"{APPEND_ONLY_DIR}/*.manifest")) or (folder / LONE_APPEND_ONLY_FILE).exists()


def adopt_snapshot(folder: Path) -> None:
    """With the append-only file on, Valkey would ignore a `dump.rdb` and start empty."""
    snapshot = folder / "dump.rdb"
    if snapshot.exists() and has_append_only_file(folder):
        logger.warning(
            "%s is ignored, since the folder has other data; `sizer restore` can load it", snapshot
        )
    elif snapshot.exists():
        snapshot.rename(folder / LONE_APPEND_ONLY_FILE)
        logger.warning("starting from the snapshot %s, which becomes the append-only file", snapshot)


def manage_reserve(folder: Path, min_free_bytes: int) -> None:
    """Hold some disk back. If something else fills the rest, give it up so that deletions can be recorded."""
    reserve, free_bytes = folder / "reserve", shutil.disk_usage(folder).free
    if free_bytes < 2 * FULL_BYTES and reserve.exists():
        reserve.unlink()
        logger.error("the disk of %s is full, so its reserve is now in use; free some space", folder)
    elif free_bytes > min_free_bytes + 2 * _RESERVE_BYTES and not reserve.exists():
        with contextlib.suppress(OSError), reserve.open("wb") as file:
            if hasattr(os, "posix_fallocate"):
                os.posix_fallocate(file.fileno(), 0, _RESERVE_BYTES)
            else:
                file.write(bytes(_RESERVE_BYTES))


def repair_zero_filled_end(folder: Path) -> None:
    """After a power cut a file can end in zeros, in place of a write that was never confirmed.

    Valkey refuses such a file, though it accepts one that is cut short.
    """
    for path in folder.glob(f"{APPEND_ONLY_DIR}/*.incr.aof"):
        size, length = path.stat().st_size, _length_without_zeros(path)
        if length == size:
            continue
        copy = folder / f"damaged-{datetime.now(UTC):%Y%m%dT%H%M%S}-{path.name}"
        if shutil.disk_usage(folder).free > size + FULL_BYTES:
            shutil.copyfile(path, copy)
            kept = f"A copy is in {copy}; it holds meter data, so delete it once all is well"
        else:
            kept = "The disk has no room for a copy"
        os.truncate(path, length)
        logger.warning(
            "%s ended in %s zero bytes, as after a power cut; they are cut off. %s", path, size - length, kept
        )


def _length_without_zeros(path: Path) -> int:
    with path.open("rb") as file:
        end = file.seek(0, os.SEEK_END)
        while end:
            start = file.seek(max(end - _BLOCK_BYTES, 0))
            if kept := len(file.read(end - start).rstrip(b"\0")):
                return start + kept
            end = start
    return 0

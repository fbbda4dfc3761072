"""Back up and restore the embedded Valkey's folder, or a Redis server."""

import contextlib
import logging
import os
import shutil
import tempfile
from collections import Counter
from collections.abc import Iterator
from pathlib import Path

from service.runtime import data_dir
from service.runtime.supervisor import StartError
from service.runtime.valkey import URL_FILE, Valkey, embedded_valkey
from service.settings import Settings
from sizing.core.records import UnknownFormatError
from workers.backup import Backup, DamagedBackupError, is_backup, record_keys, write_backup
from workers.database import Database, is_id
from workers.objects.parts import PartStore
from workers.objects.store import ObjectStoreError
from workers.presence import live_workers
from workers.redis_faults import STORAGE_FAULTS

_SNAPSHOT_MARKS = (b"REDIS", b"VALKE")
logger = logging.getLogger(__name__)


class BackupError(Exception):
    """The message says what to change."""


def back_up(path: Path, settings: Settings, folder: Path) -> Counter[str]:
    """The file appears whole or not at all, and only its owner can read it."""
    if path.exists() and (not path.is_file() or path.stat().st_size):
        with path.open("rb") as earlier:
            if not is_backup(earlier):
                raise BackupError(f"{path} exists and is not an earlier backup; choose another name")
    with _source(settings, folder) as source, contextlib.closing(Database(source)) as database:
        descriptor, partial = tempfile.mkstemp(prefix=f".{path.name}.", dir=path.parent)
        try:
            with os.fdopen(descriptor, "wb") as file:
                counts = write_backup(database, file)
                file.flush()
                os.fsync(descriptor)
            Path(partial).replace(path)
        finally:
            Path(partial).unlink(missing_ok=True)
    return counts


@contextlib.contextmanager
def _source(settings: Settings, folder: Path) -> Iterator[Settings]:
    if settings.redis_url is not None:
        yield settings
        return
    if not data_dir.has_append_only_file(folder):
        raise BackupError(f"{folder} holds no service's data; give its --data-dir or --redis-url")
    with contextlib.ExitStack() as stack:
        try:
            valkey = stack.enter_context(embedded_valkey(folder, settings))
            stack.enter_context(valkey.running())
            url = valkey.url
        except data_dir.InUseError:
            noted = folder / URL_FILE
            url = noted.read_text() if noted.exists() else f"unix://{folder / 'valkey.sock'}"
        yield data_dir.with_object_store(settings, folder).model_copy(update={"redis_url": url})


def restore(path: Path, settings: Settings, folder: Path, may_replace: bool) -> Counter[str]:
    target = settings if settings.redis_url else data_dir.with_object_store(settings, folder)
    with _opened(path, target) as backup:
        if settings.redis_url is None:
            return _restore_folder(backup, settings, folder, may_replace)
        with contextlib.closing(Database(settings)) as database:
            _refuse_to_overwrite(database, may_replace)
            if record_keys(database.patient) and live_workers(database, "long", format_version=1):
                raise BackupError("a worker is using this Redis; stop the service, then restore")
            return backup.restore(database)


@contextlib.contextmanager
def _opened(path: Path, settings: Settings) -> Iterator[Backup]:
    """A snapshot holds no objects, so those of its records are read from the store that is restored to."""
    with contextlib.ExitStack() as stack:
        file = stack.enter_context(path.open("rb"))
        if file.read(len(_SNAPSHOT_MARKS[0])) in _SNAPSHOT_MARKS:  # as `redis-cli --rdb` writes
            scratch = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="sizer-")))
            shutil.copyfile(path, scratch / data_dir.LONE_APPEND_ONLY_FILE)
            try:
                counts = back_up(scratch / "backup", settings.model_copy(update={"redis_url": None}), scratch)
            except ObjectStoreError as error:
                if not error.needs_operator:
                    raise
                raise BackupError(
                    f"the snapshot {path} holds no objects, and they cannot be read from this store; set "
                    "SIZER_OBJECT_STORE_URL to the one that it was made with. Nothing was changed"
                ) from None
            except StartError as error:
                raise StartError(f"Valkey cannot read the snapshot {path}:", error.last_lines) from None
            if counts["lost"]:
                logger.warning("%s of the snapshot's objects have been deleted since", counts["lost"])
            file = stack.enter_context((scratch / "backup").open("rb"))
        try:
            backup = Backup(file)
        except DamagedBackupError as error:
            raise BackupError(
                f"{path} is damaged or is not a backup ({error}); nothing was changed"
            ) from None
        except UnknownFormatError as error:
            raise BackupError(f"{path} is {error}; upgrade to restore it") from None
        yield backup


def _refuse_to_overwrite(database: Database, may_replace: bool) -> None:
    if not may_replace and (count := len(record_keys(database.patient))):
        raise BackupError(
            f"jobs or datasets are already stored there ({count:,}); add --replace to delete them"
        )


def _restore_folder(backup: Backup, settings: Settings, folder: Path, may_replace: bool) -> Counter[str]:
    """Restore into a new folder and then move it in, so the old data stays until the new is whole."""
    with embedded_valkey(folder, settings) as old:
        replaced = _objects_to_replace(old, may_replace)
        with tempfile.TemporaryDirectory(prefix="restoring-", dir=folder) as scratch:
            with (
                embedded_valkey(Path(scratch), old.settings) as new,
                new.running(),
                contextlib.closing(Database(new.settings)) as database,
            ):
                parts = PartStore(database)
                try:
                    counts = backup.restore(database)
                except BaseException:
                    with contextlib.suppress(*STORAGE_FAULTS):
                        if written := parts.known_namespace():
                            parts.store.delete_all(written)
                    raise
            for name in (data_dir.APPEND_ONLY_DIR, data_dir.LONE_APPEND_ONLY_FILE):
                with contextlib.suppress(FileNotFoundError):
                    (folder / name).rename(Path(scratch, f"replaced-{name}"))
            Path(scratch, data_dir.APPEND_ONLY_DIR).rename(folder / data_dir.APPEND_ONLY_DIR)
        for namespace in replaced:
            parts.store.delete_all(namespace)
    return counts


def _objects_to_replace(old: Valkey, may_replace: bool) -> set[str]:
    """The namespaces to delete: all of the folder's own store, but only ours of one that may be shared."""
    own = old.folder / data_dir.OBJECTS_DIR
    is_own = old.settings.object_store_url == own.absolute().as_uri()
    namespaces = {path.name for path in own.glob("*") if is_own and is_id(path.name)}
    if data_dir.has_append_only_file(old.folder) and not (may_replace and is_own):
        try:
            with old.running(), contextlib.closing(Database(old.settings)) as database:
                _refuse_to_overwrite(database, may_replace)
                namespaces.add(PartStore(database).known_namespace())
        except StartError:
            if not may_replace:
                raise
            logger.warning("the old data cannot be read, so its objects stay in the object store")
    return namespaces - {""}

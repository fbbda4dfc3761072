"""Backups hold objects, and restore to any store or to none."""

import io

import pytest

from tests.workers.objects.records import (
    BULKY,
    CALLER,
    HOME,
    LARGE_RESULT,
    finished,
    objects,
    on_a_folder,
    simulation_of,
)
from workers.backup import Backup, DamagedBackupError, write_backup
from workers.objects.parts import OBJECTS
from workers.objects.store import ObjectStore, ObjectStoreError
from workers.objects.sweep import sweep_due
from workers.runner import run_job


@on_a_folder
def test_a_backup_made_by_a_release_that_knows_no_objects_is_refused(stores, monkeypatch):
    finished(stores)
    monkeypatch.setattr("workers.backup._with_objects", lambda _, record: record)
    write_backup(stores.database, file := io.BytesIO())
    with pytest.raises(DamagedBackupError, match="left out the objects"):
        Backup(file)


@on_a_folder
def test_a_backup_never_holds_a_waiting_job_without_its_data(stores, monkeypatch):
    dataset_id, _ = stores.datasets.save(HOME, CALLER)
    job_id, get = simulation_of(stores, dataset_id), ObjectStore.get
    stores.datasets.delete(dataset_id, "", with_results=False)

    def get_just_too_late(*arguments):
        monkeypatch.undo()
        stores.jobs.cancel(job_id, "")
        sweep_due(stores.database)
        return get(*arguments)

    monkeypatch.setattr(ObjectStore, "get", get_just_too_late)
    counts = write_backup(stores.database, file := io.BytesIO())
    assert counts["lost"] == 0
    Backup(file).restore(stores.database)
    assert stores.jobs.get(job_id, "").status == "cancelled"


def test_a_backup_moves_between_a_store_and_none_and_replacing_leaves_nothing_behind(stores, connect):
    dataset_id, _ = stores.datasets.save(HOME, CALLER)
    job_id, waiting = finished(stores), simulation_of(stores, dataset_id)
    stores.datasets.delete(dataset_id, "", with_results=False)
    source, first = stores, objects(stores)
    for target in (stores, connect(None), stores):
        write_backup(source.database, file := io.BytesIO())
        Backup(file).restore(target.database)
        assert target.jobs.get(job_id, "").result == LARGE_RESULT.encode()
        assert target.jobs.attachment(job_id, "table") == BULKY
        assert target.database.redis.zcard(OBJECTS) == (3 if target is stores else 0)
        assert not objects(stores) & first
        source = target
    sweep_due(stores.database)
    run_job(stores.database, waiting, lambda: False)
    assert stores.jobs.get(waiting, "").status == "succeeded"


def test_a_restore_that_cannot_write_objects_changes_nothing(s3, connect):
    stores = connect(s3.url("restoring"))
    job_id = finished(stores)
    write_backup(stores.database, file := io.BytesIO())
    with pytest.raises(ObjectStoreError):
        Backup(file).restore(connect(s3.url("restoring", secret="mistyped")).database)
    assert stores.jobs.attachment(job_id, "table") == BULKY

"""A data folder outlives its database."""

import io
import shutil
import sqlite3
from contextlib import closing
from datetime import UTC, datetime
from pathlib import Path

import pytest
from tests.server import rig

from lumastack_formats.protocol.documents import Job
from lumastack_server.jobs.files import new_id
from lumastack_server.jobs.integrity import is_sound
from lumastack_server.jobs.store import JobStore
from lumastack_solvers.methods.registry import make_recipe

RECIPE = make_recipe(rig.DISPLAY, None, {}, video=False)
RELEASED = sorted(Path(__file__).parents[2].glob("fixtures/*/data"))


def add(store, status="queued", key=None):
    known = {"name": "a", "video": False, "display": "tiny", "method": "m", "options": {}}
    job = Job(id=new_id(), created_at=datetime.now(UTC), **known)
    store.stage(job, io.BytesIO(b"upload"))
    store.add(job, RECIPE, key, key and "fingerprint", 7)
    return job if status == "queued" else finish(store, job, status)


def finish(store, job, status):
    store.files(job).layers.write_bytes(b"layers")
    store.conclude(job := job.model_copy(update={"status": status, "finished_at": job.created_at}))
    return job


def listed(data_dir):
    with closing(JobStore(data_dir)) as store:
        return store.page(100)[0][::-1]


def contents(data_dir):
    return {path: path.read_bytes() for path in data_dir.glob("jobs/**/*") if path.is_file()}


def drop_table(path):
    with closing(sqlite3.connect(path)) as database:
        database.execute("DROP TABLE jobs")


def overwrite(path, start):
    data = path.read_bytes()
    path.write_bytes(data[:start] + b"\xa5" * 4096 + data[start + 4096 :])


@pytest.mark.parametrize(
    ("harm", "kept_aside"),
    [
        (Path.unlink, False),
        (lambda path: path.write_bytes(b""), False),
        (lambda path: path.write_bytes(path.read_bytes()[:6000]), True),
        (lambda path: overwrite(path, 0), True),
        (lambda path: overwrite(path, 100), True),
        (lambda path: overwrite(path, 4096), True),
        (lambda path: overwrite(path, 8192), True),
        (drop_table, True),
    ],
)
def test_a_lost_database_is_rebuilt(tmp_path, harm, kept_aside):
    with closing(JobStore(tmp_path)) as store:
        statuses = "succeeded", "queued", "failed", "cancelled", "queued", "succeeded"
        jobs = [add(store, status, f"key {n}") for n, status in enumerate(statuses)]
    before, database = contents(tmp_path), tmp_path / "jobs.sqlite3"
    harm(database)
    damaged = [database.read_bytes()] if kept_aside else []
    with closing(JobStore(tmp_path)) as store:
        assert contents(tmp_path) == before
        assert [store.with_key(f"key {n}") for n in range(6)] == [(j, "fingerprint") for j in jobs]
        assert (store.unfinished(), store.recipe(jobs[1])) == ([jobs[1], jobs[4]], (RECIPE, 7))
        jobs.append(add(store))
    assert listed(tmp_path) == jobs
    assert [path.read_bytes() for path in tmp_path.glob("*.damaged-*[0-9]")] == damaged


def test_an_older_copy_of_the_database_is_brought_up_to_date(tmp_path):
    database = tmp_path / "jobs.sqlite3"
    with closing(JobStore(tmp_path)) as store:
        first, second, deleted = add(store), add(store), add(store, "succeeded", "key")
    backup = database.read_bytes()
    with closing(JobStore(tmp_path)) as store:
        finished = [finish(store, first, "succeeded"), finish(store, second, "cancelled")]
        store.remove(deleted)
    database.unlink()  # So that the deleted job's number is used again, as its key is.
    with closing(JobStore(tmp_path)) as store:
        later = [add(store, "succeeded", "key"), add(store)]
    before = contents(tmp_path)
    database.write_bytes(backup)
    assert listed(tmp_path) == [*finished, deleted, *later]
    with closing(JobStore(tmp_path)) as store:
        assert (store.with_key("key")[0], contents(tmp_path)) == (later[0], before)


def test_only_an_unfinished_upload_is_removed(tmp_path, caplog):
    with closing(JobStore(tmp_path)) as store:
        sound, *unknown = (add(store, "succeeded") for _ in range(4))
        missing, cut, foreign = (store.files(job).record for job in unknown)
        missing.unlink(), cut.write_text("{"), shutil.copy(store.files(sound).record, foreign)
        before = contents(tmp_path)
        store.stage(sound.model_copy(update={"id": new_id()}), io.BytesIO(b"half"))
    (tmp_path / "jobs.sqlite3").unlink()
    assert (listed(tmp_path), contents(tmp_path)) == ([sound], before)
    assert all(f"{job.id} has no readable record" in caplog.text for job in unknown)


@pytest.mark.parametrize("document", ["'{'", "'{}'", "x'fffe'", "CAST(x'fffe' AS TEXT)", "7"])
def test_a_row_that_turns_unreadable_breaks_neither_listing_nor_deleting(tmp_path, document):
    with closing(JobStore(tmp_path)) as store:
        good, bad = add(store), add(store, "succeeded")
        before = contents(tmp_path)
        store._run(f"UPDATE jobs SET document = {document} WHERE id = ?", bad.id)
        assert store.page(5, name="a")[0][-1] == good
        failed, other = store.page(5)[0]
        assert (failed.id, failed.status, other) == (bad.id, "failed", good)
    with closing(JobStore(tmp_path)) as store:
        assert (store.counts()["failed"], contents(tmp_path)) == (1, before)
        store.remove(failed)
    assert listed(tmp_path) == [good]


@pytest.fixture(params=RELEASED, ids=lambda folder: folder.parent.name)
def released(request, tmp_path):
    return shutil.copytree(request.param, tmp_path / "data")


def test_a_released_folder_gains_records(released):
    before, jobs = contents(released), listed(released)
    assert contents(released).items() > before.items()
    (released / "jobs.sqlite3").unlink()
    assert (len(jobs) >= 4, listed(released)) == (True, jobs)
    with closing(JobStore(released)) as store:
        assert store.with_key("kept")[0] == jobs[0]


def test_a_released_folder_without_its_database_stays_untouched(released):
    (released / "jobs.sqlite3").unlink()
    before = contents(released)
    assert (listed(released), contents(released)) == ([], before)


@pytest.mark.parametrize("name", ["layers.npz", "preview.png"])
def test_a_released_result_is_checked_although_it_has_no_checksum(released, name):
    path = next(released.glob(f"jobs/*/{name}"))
    assert is_sound(path)
    path.write_bytes(path.read_bytes()[:-60])
    assert not is_sound(path)

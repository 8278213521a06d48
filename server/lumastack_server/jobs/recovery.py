"""Make the database and the jobs' folders agree, whatever became of either.

Nothing is removed unless its name or its job's state proves that it is not needed.
"""

import logging
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from datetime import UTC, datetime
from itertools import count
from pathlib import Path

from lumastack_formats.errors import InputError
from lumastack_formats.protocol.documents import Job
from lumastack_server.jobs.database import Database
from lumastack_server.jobs.files import JobFiles, stored_ids, unfinished_uploads
from lumastack_server.jobs.records import Record, update_row

UNREADABLE = "the server cannot read this job's record, and has kept its files: submit it again"
_log = logging.getLogger(__name__)


def recover(database: Database, root: Path) -> None:
    for upload in unfinished_uploads(root):
        upload.remove()
    rows = database.run("SELECT id, status, document FROM jobs")
    _restore_rows(database, root, stored_ids(root) - {id for id, _, _ in rows})
    for id, status, document in database.run("SELECT id, status, document FROM jobs"):
        with _if_there_is_room(id):
            _reconcile(
                database, JobFiles(root / id), read_row(database, root, id, document), status
            )


def read_row(database: Database, root: Path, id: str, document: str) -> Job:
    """The job in a row. If that is unreadable, the job fails and its folder stays as it is."""
    with suppress(ValueError):
        if (job := Job.model_validate_json(document)).id == id:
            return job
    _log.error("the database's row for job %s is unreadable", id)
    now = datetime.now(UTC)
    if record := Record.read(JobFiles(root / id)):
        job = record.job
    else:
        job = Job(id=id, name="", video=False, display="", method="", options={}, created_at=now)
    job = job.model_copy(update={"status": "failed", "error": UNREADABLE, "finished_at": now})
    with _if_there_is_room(id):
        update_row(database, job)
    return job


def _restore_rows(database: Database, root: Path, ids: set[str]) -> None:
    """Add the jobs that the database lacks, because it is new or an older copy."""
    numbers = {}
    for id in sorted(ids):
        if record := Record.read(JobFiles(root / id)):
            numbers[id] = record.number
        else:
            _log.warning("%s has no readable record, and is left untouched", root / id)
    if not numbers:
        return
    taken = {number for (number,) in database.run("SELECT number FROM jobs")}
    last = 0
    with database.transaction():
        for id in sorted(numbers, key=numbers.__getitem__):
            # Recipes can be large, so they are read again and not all kept.
            if (record := Record.read(JobFiles(root / id))) is None:
                continue
            # An older copy may hold a job, deleted since, whose number or key was used again.
            record.number = last = next(
                number for number in count(max(record.number, last + 1)) if number not in taken
            )
            statement = "UPDATE jobs SET idempotency_key = NULL WHERE idempotency_key = ?"
            database.run(statement, record.idempotency_key)
            record.insert(database)
    _log.warning("%d jobs were restored to the database from their records", len(numbers))


def _reconcile(database: Database, files: JobFiles, job: Job, status: str) -> None:
    has_record = files.record.exists()
    if not job.finished:
        record = Record.read(files)
        has_record = record is not None
        if record and record.job.finished:
            job = record.job
        else:
            job = job.model_copy(update={"status": "queued", "frames_done": job.frames_kept})
    if job.status != status:
        update_row(database, job)
    if job.status == "cancelled":
        files.remove_all_but_record()
    elif job.status == "succeeded" and files.layers.exists():
        files.remove_chunks()
        files.clear_partial()
    # Release 0.1.0 wrote no records, and kept no folder for a job that had no result.
    if not has_record and (files.folder.exists() or job.status in ("failed", "cancelled")):
        Record.select(database, job).write(files)


@contextmanager
def _if_there_is_room(id: str) -> Iterator[None]:
    """A server must start on a full disk, so that jobs can be deleted."""
    try:
        yield
    except (OSError, InputError) as error:
        _log.warning("job %s cannot be brought up to date: %s", id, error)

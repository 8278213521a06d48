"""The data folder: a SQLite table of jobs, and a folder of files for each."""

import errno
import json
import sqlite3
import threading
from collections.abc import Callable, Sequence
from datetime import datetime
from pathlib import Path
from typing import Any, get_args

from lumastack_formats.errors import LumastackError
from lumastack_formats.layers import Recipe
from lumastack_formats.protocol.documents import Job, Status
from lumastack_server.jobs.database import open_database
from lumastack_server.jobs.files import JobFiles, stored_ids

_DISK_FAULTS = (sqlite3.SQLITE_FULL, sqlite3.SQLITE_IOERR, sqlite3.SQLITE_CANTOPEN)


class JobStore:
    """Any thread may call it. A change is on disk when its call returns, or it raises OSError."""

    def __init__(self, data_dir: Path) -> None:
        self._root = data_dir / "jobs"
        self._lock = threading.Lock()
        try:
            self._root.mkdir(mode=0o700, parents=True, exist_ok=True)
            self._database = open_database(data_dir / "jobs.sqlite3")
        except (OSError, sqlite3.Error) as error:
            busy = getattr(error, "sqlite_errorcode", None) == sqlite3.SQLITE_BUSY
            reason = "another server is using it" if busy else getattr(error, "strerror", error)
            raise LumastackError(
                f"cannot use the data folder {data_dir}: {reason}; choose another with --data-dir"
            ) from None
        self._recover()

    def close(self) -> None:
        with self._lock:
            self._database.close()

    def files(self, job: Job) -> JobFiles:
        return JobFiles(self._root / job.id, job.video)

    def add(self, job: Job, recipe: Recipe, key: str | None, fingerprint: str | None) -> None:
        self._run(
            "INSERT INTO jobs (id, status, document, recipe, idempotency_key, fingerprint) "
            "VALUES (?, ?, ?, ?, ?, ?)",
            *(job.id, job.status, job.model_dump_json(), recipe.model_dump_json()),
            *(key, fingerprint),
        )

    def save(self, job: Job) -> None:
        finished = job.finished_at and job.finished_at.timestamp()
        statement = "UPDATE jobs SET status = ?, document = ?, finished = ? WHERE id = ?"
        self._run(statement, job.status, job.model_dump_json(), finished, job.id)

    def conclude(self, job: Job) -> None:
        """Save a job that has finished, and remove the files that it no longer needs."""
        files = self.files(job)
        tidy = files.remove_chunks if job.status == "succeeded" else files.remove
        _record_then_remove_files(lambda: self.save(job), tidy)

    def remove(self, job: Job) -> None:
        statement = "DELETE FROM jobs WHERE id = ?"
        _record_then_remove_files(lambda: self._run(statement, job.id), self.files(job).remove)

    def count_crash(self, job: Job, *, afresh: bool) -> int:
        """The crashes of the job's worker so far, counted from this one if `afresh`."""
        self._run("UPDATE jobs SET crashes = 1 + crashes * ? WHERE id = ?", not afresh, job.id)
        return int(self._run("SELECT crashes FROM jobs WHERE id = ?", job.id)[0][0])

    def get(self, id: str) -> Job | None:
        rows = self._run("SELECT document FROM jobs WHERE id = ?", id)
        return Job.model_validate_json(rows[0][0]) if rows else None

    def with_key(self, key: str) -> tuple[Job, str] | None:
        """The job that has this idempotency key, and its submission's fingerprint."""
        rows = self._run("SELECT document, fingerprint FROM jobs WHERE idempotency_key = ?", key)
        return (Job.model_validate_json(rows[0][0]), rows[0][1]) if rows else None

    def oldest_unfinished(self) -> tuple[Job, Recipe] | None:
        rows = self._run(
            "SELECT document, recipe FROM jobs WHERE status IN ('queued', 'running') "
            "ORDER BY number LIMIT 1"
        )
        if not rows:
            return None
        return Job.model_validate_json(rows[0][0]), Recipe.model_validate_json(rows[0][1])

    def page(
        self,
        limit: int,
        status: Status | Sequence[Status] | None = None,
        cursor: int | None = None,
        name: str = "",
    ) -> tuple[list[Job], int | None]:
        """Jobs, newest first, and the cursor of the next page if there is one."""
        statuses = [status] if isinstance(status, str) else status or get_args(Status)
        rows = self._run(
            "SELECT number, document FROM jobs "
            "WHERE number <= ?1 AND status IN (SELECT value FROM json_each(?2)) AND (?3 = '' OR "
            "json_valid(document) AND instr(casefold(json_extract(document, '$.name')), ?3)) "
            "ORDER BY number DESC LIMIT ?4",
            *(cursor or 1 << 62, json.dumps(statuses), name.casefold(), limit + 1),
        )
        jobs = [Job.model_validate_json(document) for _, document in rows[:limit]]
        return jobs, rows[limit][0] if len(rows) > limit else None

    def finished_before(self, moment: datetime) -> list[str]:
        rows = self._run("SELECT id FROM jobs WHERE finished < ?", moment.timestamp())
        return [id for (id,) in rows]

    def counts(self) -> dict[Status, int]:
        counted = dict(self._run("SELECT status, count(*) FROM jobs GROUP BY status"))
        return {status: counted.get(status, 0) for status in get_args(Status)}

    def _recover(self) -> None:
        """Remove the files that a stop left behind, of uploads, previews and finished jobs."""
        statuses = dict(self._run("SELECT id, status FROM jobs"))
        for id in stored_ids(self._root):
            files = JobFiles(self._root / id)
            if statuses.get(id) in (None, "failed", "cancelled"):
                files.remove()
            elif statuses[id] == "succeeded":
                files.remove_chunks()
                files.clear_partial()

    def _run(self, statement: str, *values: object) -> list[Any]:
        with self._lock:
            try:
                return self._database.execute(statement, values).fetchall()
            except sqlite3.OperationalError as error:
                if error.sqlite_errorcode & 0xFF in _DISK_FAULTS:
                    raise OSError(errno.EIO, str(error)) from error
                raise


def _record_then_remove_files(record: Callable[[], object], tidy: Callable[[], None]) -> None:
    """Recording first is safe against a kill. If the disk is full, files are removed first."""
    try:
        record()
    except OSError:
        tidy()
        record()
    else:
        tidy()

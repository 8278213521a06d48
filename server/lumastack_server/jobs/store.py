"""The data folder: a folder of files for each job, and a SQLite table that indexes them."""

import json
import shutil
import sqlite3
from collections.abc import Callable, Sequence
from datetime import datetime
from itertools import count
from pathlib import Path
from typing import Any, BinaryIO, get_args

from lumastack_formats.atomic import replacing
from lumastack_formats.errors import LumastackError
from lumastack_formats.layers import Recipe
from lumastack_formats.protocol.documents import Job, Status
from lumastack_server.jobs.database import Database
from lumastack_server.jobs.failures import UnreadableRecordError, as_os_error
from lumastack_server.jobs.files import JobFiles, sync_folder
from lumastack_server.jobs.integrity import store_checksum, trust
from lumastack_server.jobs.records import Record, update_row
from lumastack_server.jobs.recovery import UNREADABLE, read_row, recover

_PROBE_BYTES = 1 << 14


class JobStore:
    """Any thread may call it. A change is on disk when its call returns, or it raises OSError."""

    def __init__(self, data_dir: Path) -> None:
        self._root = data_dir.absolute() / "jobs"
        try:
            self._root.mkdir(mode=0o700, parents=True, exist_ok=True)
            self._database = Database(data_dir / "jobs.sqlite3")
            try:
                recover(self._database, self._root)
            except BaseException:
                self.close()
                raise
        except (OSError, sqlite3.Error) as error:
            busy = getattr(error, "sqlite_errorcode", None) == sqlite3.SQLITE_BUSY
            reason = "another server is using it" if busy else getattr(error, "strerror", error)
            raise LumastackError(
                f"cannot use the data folder {data_dir}: {reason}; choose another with --data-dir"
            ) from None
        ((last,),) = self._run("SELECT coalesce(max(seq), 0) FROM sqlite_sequence")
        self._numbers = count(last + 1)

    def close(self) -> None:
        self._database.close()

    def files(self, job: Job) -> JobFiles:
        return JobFiles(self._root / job.id, job.video)

    def stage(self, job: Job, upload: BinaryIO) -> None:
        """Store an upload under a name that marks it as unfinished, until `add` or `unstage`."""
        staged = self.files(job).staged
        with as_os_error():
            staged.store_source(upload)
            store_checksum(staged.source)

    def unstage(self, job: Job) -> None:
        self.files(job).staged.remove()

    def add(
        self,
        job: Job,
        recipe: Recipe,
        key: str | None,
        fingerprint: str | None,
        reading_bytes: int = 0,
    ) -> None:
        record = Record(
            number=next(self._numbers),
            job=job,
            recipe=json.loads(recipe.model_dump_json()),
            idempotency_key=key,
            fingerprint=fingerprint,
            reading_bytes=reading_bytes,
        )
        files = self.files(job)
        with as_os_error():
            record.write(files.staged)
        files.staged.folder.rename(files.folder)
        try:
            sync_folder(self._root)
            record.insert(self._database)
        except Exception:
            files.remove()
            raise

    def save(self, job: Job) -> None:
        """Change the job's row, and leave its folder as it is."""
        update_row(self._database, job)

    def conclude(self, job: Job) -> None:
        """Save a job that has finished, and remove the files that it no longer needs."""
        files, succeeded = self.files(job), job.status == "succeeded"

        def record() -> None:
            with as_os_error():
                Record.select(self._database, job).write(files)
            self.save(job)

        if succeeded:
            trust(files.layers)
        tidy = files.remove_chunks if succeeded else files.remove_all_but_record
        _record_then_remove_files(record, tidy)

    def remove(self, job: Job) -> None:
        # The folder goes first: that needs no room, and a record left behind would restore the job.
        self.files(job).remove()
        self._run("DELETE FROM jobs WHERE id = ?", job.id)

    def count_crash(self, job: Job, *, afresh: bool) -> int:
        """The crashes of the job's worker so far, counted from this one if `afresh`."""
        self._run("UPDATE jobs SET crashes = 1 + crashes * ? WHERE id = ?", not afresh, job.id)
        return int(self._run("SELECT crashes FROM jobs WHERE id = ?", job.id)[0][0])

    def get(self, id: str) -> Job | None:
        rows = self._run("SELECT id, document FROM jobs WHERE id = ?", id)
        return self._job(*rows[0]) if rows else None

    def recipe(self, job: Job) -> tuple[Recipe, int]:
        """The job's recipe, and the memory that decoding its upload takes."""
        rows = self._run("SELECT recipe, reading_bytes FROM jobs WHERE id = ?", job.id)
        try:
            ((recipe, reading_bytes),) = rows
            return Recipe.model_validate_json(recipe), int(reading_bytes)
        except ValueError:
            raise UnreadableRecordError(UNREADABLE) from None

    def with_key(self, key: str) -> tuple[Job, str] | None:
        """The job that has this idempotency key, and its submission's fingerprint."""
        statement = "SELECT id, document, fingerprint FROM jobs WHERE idempotency_key = ?"
        rows = self._run(statement, key)
        return (self._job(*rows[0][:2]), rows[0][2]) if rows else None

    def unfinished(self) -> list[Job]:
        """In order of arrival."""
        rows = self._run(
            "SELECT id, document FROM jobs WHERE status IN ('queued', 'running') ORDER BY number"
        )
        return [job for row in rows if not (job := self._job(*row)).finished]

    def oldest_unfinished(self) -> tuple[Job, Recipe] | None:
        return next(((job, self.recipe(job)[0]) for job in self.unfinished()), None)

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
            "SELECT number, id, document FROM jobs WHERE number <= ? "
            "AND status IN (SELECT value FROM json_each(?)) AND (? OR json_valid(document) "
            "AND instr(casefold(json_extract(document, '$.name')), ?)) "
            "ORDER BY number DESC LIMIT ?",
            *(cursor or 1 << 62, json.dumps(statuses), not name, name.casefold(), limit + 1),
        )
        jobs = [self._job(id, document) for _, id, document in rows[:limit]]
        return jobs, rows[limit][0] if len(rows) > limit else None

    def finished_before(self, moment: datetime) -> list[str]:
        rows = self._run("SELECT id FROM jobs WHERE finished < ?", moment.timestamp())
        return [id for (id,) in rows]

    def counts(self) -> dict[Status, int]:
        counted = dict(self._run("SELECT status, count(*) FROM jobs GROUP BY status"))
        return {status: counted.get(status, 0) for status in get_args(Status)}

    def free_bytes(self) -> int:
        """A quota may allow less."""
        return shutil.disk_usage(self._root).free

    def probe(self) -> None:
        """Raise OSError unless a small file and a change to the database can be stored."""
        path = self._root / ".probe"
        with as_os_error(), replacing(path) as file:
            file.write(bytes(_PROBE_BYTES))
        path.unlink(missing_ok=True)
        self._database.probe()

    def _job(self, id: str, document: str) -> Job:
        return read_row(self._database, self._root, id, document)

    def _run(self, statement: str, *values: object) -> list[Any]:
        return self._database.run(statement, *values)


def _record_then_remove_files(record: Callable[[], object], tidy: Callable[[], None]) -> None:
    """Recording first is safe against a kill. If the disk is full, files are removed first."""
    try:
        record()
    except OSError:
        tidy()
        record()
    else:
        tidy()

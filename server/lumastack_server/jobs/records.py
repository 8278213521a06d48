"""A job's record: the copy of its row that lies beside its files, and can replace that row."""

import json
from typing import Any, Self

from pydantic import BaseModel, Field

from lumastack_formats.atomic import replacing
from lumastack_formats.protocol.documents import Job
from lumastack_server.jobs.database import Database
from lumastack_server.jobs.files import JobFiles, sync_folder


class Record(BaseModel):
    """It is written when the job is accepted and when it finishes, each time before the row."""

    number: int = Field(ge=1, lt=1 << 53)
    """Its place in the order of arrival."""
    job: Job
    recipe: Any
    """It is checked only when the job runs, so a bad one does not hide the job."""
    idempotency_key: str | None = None
    fingerprint: str | None = None
    reading_bytes: int = Field(default=0, ge=0, lt=1 << 63)
    """The memory that decoding the upload takes."""

    @classmethod
    def read(cls, files: JobFiles) -> Self | None:
        """None if it is missing, unreadable or another job's."""
        try:
            record = cls.model_validate_json(files.record.read_bytes())
        except (OSError, ValueError):
            return None
        return record if record.job.id == files.folder.name else None

    @classmethod
    def select(cls, database: Database, job: Job) -> Self:
        """The record of this state of a job, with the rest taken from its row."""
        columns = "number", "recipe", "idempotency_key", "fingerprint", "reading_bytes"
        (row,) = database.run(f"SELECT {', '.join(columns)} FROM jobs WHERE id = ?", job.id)
        values = dict(zip(columns, row, strict=True))
        try:
            values["recipe"] = json.loads(values["recipe"])
        except ValueError:
            values["recipe"] = None
        return cls(job=job, **values)

    def write(self, files: JobFiles) -> None:
        files.folder.mkdir(exist_ok=True)
        with replacing(files.record) as file:
            file.write(self.model_dump_json().encode())
        sync_folder(files.folder)

    def insert(self, database: Database) -> None:
        database.run(
            "INSERT INTO jobs (status, document, finished, id, number, recipe, idempotency_key, "
            "fingerprint, reading_bytes) VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?)",
            *_state(self.job),
            *(self.number, json.dumps(self.recipe), self.idempotency_key, self.fingerprint),
            self.reading_bytes,
        )


def update_row(database: Database, job: Job) -> None:
    database.run(
        "UPDATE jobs SET status = ?, document = ?, finished = ? WHERE id = ?", *_state(job)
    )


def _state(job: Job) -> tuple[object, ...]:
    finished = job.finished_at and job.finished_at.timestamp()
    return job.status, job.model_dump_json(exclude={"waiting_for"}), finished, job.id

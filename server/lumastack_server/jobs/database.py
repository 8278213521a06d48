"""The SQLite database of a data folder: its lock, its version and its migrations."""

import errno
import logging
import sqlite3
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

from lumastack_formats.errors import LumastackError

# Script n takes the database from version n to n + 1. Add to the end, and change none.
MIGRATIONS = (
    """
    CREATE TABLE jobs (
        number INTEGER PRIMARY KEY AUTOINCREMENT,
        id TEXT NOT NULL UNIQUE,
        status TEXT NOT NULL,
        document TEXT NOT NULL,
        recipe TEXT NOT NULL,
        idempotency_key TEXT UNIQUE,
        fingerprint TEXT
    );
    CREATE INDEX jobs_by_status ON jobs (status, number);
    """,
    """
    ALTER TABLE jobs ADD COLUMN crashes INTEGER NOT NULL DEFAULT 0;
    ALTER TABLE jobs ADD COLUMN finished REAL;
    UPDATE jobs
    SET finished = (julianday(json_extract(document, '$.finished_at')) - 2440587.5) * 86400;
    CREATE INDEX jobs_by_age ON jobs (finished);
    """,
    """
    ALTER TABLE jobs ADD COLUMN reading_bytes INTEGER NOT NULL DEFAULT 0;
    """,
)
# Our statements are fixed, so a plain SQLITE_ERROR means that a table or a column is missing.
_DAMAGE = (sqlite3.SQLITE_NOTADB, sqlite3.SQLITE_CORRUPT, sqlite3.SQLITE_ERROR)
_log = logging.getLogger(__name__)


def open_database(path: Path, migrations: tuple[str, ...] = MIGRATIONS) -> sqlite3.Connection:
    """Open the database and migrate it to the newest version. Each migration is atomic."""
    database = sqlite3.connect(path, timeout=1, isolation_level=None, check_same_thread=False)
    try:
        # Bytes that are not UTF-8 spoil their own row, and not every query that meets it.
        database.text_factory = lambda data: data.decode(errors="replace")
        # SQLite's own `lower` knows only ASCII.
        database.create_function("casefold", 1, lambda text: str(text).casefold())
        # The lock is kept until this process ends, so no second server runs the same jobs.
        database.executescript("PRAGMA locking_mode = EXCLUSIVE; BEGIN EXCLUSIVE; COMMIT;")
        (version,) = database.execute("PRAGMA user_version").fetchone()
        if version > len(migrations):
            raise LumastackError(f"{path} was written by a newer release: upgrade Lumastack")
        for reached, script in enumerate(migrations[version:], version + 1):
            database.executescript(f"BEGIN; {script} PRAGMA user_version = {reached}; COMMIT;")
    except BaseException:
        database.close()
        raise
    return database


class Database:
    """A connection for any thread. A damaged file is moved aside, and an empty one made."""

    def __init__(self, path: Path) -> None:
        self._lock = threading.Lock()
        if (connection := _open_if_sound(path)) is None:
            aside = f"{path}.damaged-{datetime.now(UTC):%Y%m%dT%H%M%S.%f}"
            with suppress(FileNotFoundError):
                Path(f"{path}-journal").rename(f"{aside}-journal")
            path.rename(aside)
            _log.error("the database is damaged, and is kept as %s", aside)
            connection = open_database(path)
        self._connection = connection

    def run(self, statement: str, *values: object) -> list[Any]:
        """The rows. A fault of the disk or of the file raises OSError."""
        with self._lock:
            try:
                return self._connection.execute(statement, values).fetchall()
            except (sqlite3.IntegrityError, sqlite3.ProgrammingError):
                raise
            except sqlite3.DatabaseError as error:
                raise OSError(errno.EIO, str(error)) from error

    @contextmanager
    def transaction(self) -> Iterator[None]:
        """Only while no other thread uses the database."""
        self.run("BEGIN")
        with self._connection:
            yield

    def probe(self) -> None:
        """A write that changes nothing."""
        self.run(f"PRAGMA user_version = {len(MIGRATIONS)}")

    def close(self) -> None:
        with self._lock:
            self._connection.close()


def _open_if_sound(path: Path) -> sqlite3.Connection | None:
    connection = None
    try:
        connection = open_database(path)
        connection.execute("SELECT reading_bytes FROM jobs LIMIT 1").fetchall()
        if connection.execute("PRAGMA integrity_check(1)").fetchall() == [("ok",)]:
            sound, connection = connection, None
            return sound
    except sqlite3.DatabaseError as error:
        if error.sqlite_errorcode & 0xFF not in _DAMAGE:
            raise
    except UnicodeDecodeError:  # SQLite's message quotes the damaged schema.
        pass
    finally:
        if connection:
            connection.close()
    return None

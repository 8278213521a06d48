"""The SQLite database of a data folder: its lock, its version and its migrations."""

import sqlite3
from pathlib import Path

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
)


def open_database(path: Path, migrations: tuple[str, ...] = MIGRATIONS) -> sqlite3.Connection:
    """Open the database and migrate it to the newest version. Each migration is atomic."""
    database = sqlite3.connect(path, timeout=1, isolation_level=None, check_same_thread=False)
    try:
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

"""The data directory: who may use it, how its database is made, and what is checked before it is trusted."""

import os
import secrets
import sqlite3
from contextlib import closing
from pathlib import Path

from stopline.hosts.host import HostFailure

FORMAT = 2  # the tables are format 1's, but they may hold events and policies that the first release cannot read
DATABASE = "stopline.db"

_APPLICATION_ID = int.from_bytes(b"STPL")
_SCHEMA = f"""
    PRAGMA application_id = {_APPLICATION_ID};
    PRAGMA user_version = {FORMAT};
    BEGIN;
    CREATE TABLE header (
        identity TEXT NOT NULL,
        settings BLOB,
        batches INTEGER NOT NULL DEFAULT 0,
        verdicts INTEGER NOT NULL DEFAULT 0,
        components INTEGER NOT NULL DEFAULT 0,
        unattributed INTEGER NOT NULL DEFAULT 0
    );
    CREATE TABLE journal (number INTEGER PRIMARY KEY, checksum INTEGER NOT NULL, entries BLOB NOT NULL);
    CREATE TABLE components (key TEXT NOT NULL UNIQUE, checksum INTEGER NOT NULL, state BLOB NOT NULL);
    CREATE TABLE verdicts (number INTEGER PRIMARY KEY, json BLOB NOT NULL);
    CREATE TABLE dead_letters (number INTEGER PRIMARY KEY, json BLOB NOT NULL);
    COMMIT;
"""


def damaged(directory: Path, cause: object) -> HostFailure:
    return HostFailure(
        f"The store in {directory} is damaged: {cause}. Restore the directory from a back-up, or move it aside and "
        "send the events again."
    )


def too_new(directory: Path, cause: object) -> HostFailure:
    return HostFailure(f"The store in {directory} was written by a newer Stopline: {cause}. Upgrade this one.")


def lock(directory: Path) -> sqlite3.Connection:
    """Hold the directory until the connection closes or the process ends, however it ends."""
    directory.mkdir(parents=True, exist_ok=True)
    # A lock in a file of its own leaves the database open to a live back-up.
    holder = sqlite3.connect(directory / "lock", timeout=1, isolation_level=None)
    try:
        holder.execute("PRAGMA journal_mode = OFF")
        holder.execute("BEGIN EXCLUSIVE")
    except sqlite3.Error as error:
        holder.close()
        if error.sqlite_errorcode == sqlite3.SQLITE_BUSY:
            raise HostFailure(
                f"The data directory {directory} is in use by another Stopline. Stop it, or give this one its own "
                "--data-dir."
            ) from None
        raise
    return holder


def connect(directory: Path) -> sqlite3.Connection:
    """The checked database, made first if there is none. Every commit on it is on disk when it returns."""
    path = directory / DATABASE
    if not path.exists():
        if path.with_name(f"{DATABASE}-wal").exists():
            raise damaged(directory, f"{DATABASE} is missing, though its log is there")
        _create(path)
    # SQLite would take an empty file for a new database, and delete the log beside it.
    if path.stat().st_size == 0:
        raise damaged(directory, f"{DATABASE} is empty")
    database = sqlite3.connect(path, isolation_level=None, check_same_thread=False)  # Store takes turns
    try:
        _check(database, directory)
        database.execute("PRAGMA journal_mode = WAL")
        database.execute("PRAGMA synchronous = FULL")
        database.execute("PRAGMA fullfsync = ON")  # macOS's plain fsync stops at the drive's cache
        database.execute("PRAGMA secure_delete = OFF")
        database.execute(f"PRAGMA journal_size_limit = {32 * 1024 * 1024}")
    except BaseException:
        database.close()
        raise
    return database


def _create(path: Path) -> None:
    # Made under another name, so that a file of the right name is always a whole store.
    draft = path.with_suffix(".new")
    draft.unlink(missing_ok=True)
    with closing(sqlite3.connect(draft, isolation_level=None)) as database:
        database.execute("PRAGMA journal_mode = MEMORY")
        database.executescript(_SCHEMA)
        database.execute("INSERT INTO header (identity) VALUES (?)", [secrets.token_hex(4)])
    draft.replace(path)
    if os.name == "posix":
        for parent in path.absolute().parents[:2]:
            _sync_directory(parent)


def _sync_directory(directory: Path) -> None:
    try:
        descriptor = os.open(directory, os.O_RDONLY)
    except PermissionError:
        return
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)


def _check(database: sqlite3.Connection, directory: Path) -> None:
    if database.execute("PRAGMA application_id").fetchone()[0] != _APPLICATION_ID:
        raise damaged(directory, f"{DATABASE} is not Stopline's")
    if (found := database.execute("PRAGMA user_version").fetchone()[0]) > FORMAT:
        raise too_new(directory, f"its format is {found}, and this release reads up to {FORMAT}")
    if (fault := database.execute("PRAGMA quick_check(1)").fetchone()[0]) != "ok":
        raise damaged(directory, " ".join(fault.split()))

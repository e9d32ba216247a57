"""What is on disk: a checkpoint of everything the engine made, and a journal of the batches taken since.

A checkpoint replaces the journal in one transaction, so after any crash each batch is in exactly one of the two.
"""

import sqlite3
import threading
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager, suppress
from pathlib import Path
from typing import NamedTuple
from zlib import crc32

from stopline.hosts.embedded import database
from stopline.hosts.host import HostFailure

KEPT_VERDICTS = 100_000
KEPT_DEAD_LETTERS = 10_000
KEPT_DEAD_LETTER_BYTES = 64 * 1024 * 1024

# After these a transaction is known not to have happened. After a failed sync nothing is known.
_REFUSED_WRITES = (sqlite3.SQLITE_FULL, sqlite3.SQLITE_IOERR_WRITE, sqlite3.SQLITE_BUSY)


class WriteRefused(Exception):
    """The disk did not take a write. The store is as it was before, and a later write may succeed."""


class Header(NamedTuple):
    """Where the last checkpoint stands."""

    identity: str  # tells this store's cursors from another's
    settings: bytes | None  # those that the journal's batches were taken under
    batches: int
    verdicts: int
    components: int
    unattributed: int


class Checkpoint(NamedTuple):
    header: Header
    states: list[tuple[str, bytes]]
    verdicts: list[bytes]  # those since the last checkpoint, ending with number header.verdicts
    dead_letters: list[bytes]


class Store:
    """Threads take turns. Any call raises HostFailure if the store can no longer be trusted."""

    def __init__(self, directory: Path) -> None:
        self.directory = directory
        self._turn = threading.Lock()
        with self._explaining(), ExitStack() as opened:
            opened.enter_context(closing(database.lock(directory)))
            self._database = opened.enter_context(closing(database.connect(directory)))
            self._path = directory / database.DATABASE
            self._inode = self._path.stat().st_ino
            row = self._database.execute(f"SELECT {', '.join(Header._fields)} FROM header").fetchone()
            if row is None:
                raise database.damaged(directory, "its header is missing")
            self.header = Header(*row)
            self.format: int = self._database.execute("PRAGMA user_version").fetchone()[0]
            self._opened = opened.pop_all()

    def close(self) -> None:
        with self._turn, suppress(sqlite3.Error):
            self._opened.close()

    def states(self) -> list[bytes]:
        with self._explaining():
            rows = self._database.execute("SELECT key, checksum, state FROM components ORDER BY rowid").fetchall()
        if len(rows) != self.header.components:
            raise database.damaged(self.directory, f"it holds {len(rows)} of {self.header.components} components")
        return [self._verified(f"the state of {key!r}", checksum, state) for key, checksum, state in rows]

    def journal(self) -> list[bytes]:
        """The batches that follow the checkpoint's, in order."""
        with self._explaining():
            rows = self._database.execute("SELECT number, checksum, entries FROM journal ORDER BY number").fetchall()
        for expected, (number, _, _) in enumerate(rows, self.header.batches + 1):
            if number != expected:
                raise database.damaged(self.directory, f"batch {expected} is missing from its journal")
        return [self._verified(f"batch {number}", checksum, entries) for number, checksum, entries in rows]

    def append(self, number: int, entries: bytes) -> None:
        """Return once the batch is on disk. Raises WriteRefused."""
        row = (number, crc32(entries), entries)
        with self._writing():
            self._database.execute("INSERT INTO journal VALUES (?, ?, ?)", row)

    def save(self, checkpoint: Checkpoint) -> None:
        """Put the checkpoint in the place of the journal, wholly or not at all. Raises WriteRefused."""
        header, execute, execute_many = checkpoint.header, self._database.execute, self._database.executemany
        with self._writing():
            execute("BEGIN IMMEDIATE")
            execute("DELETE FROM journal")
            execute("DELETE FROM verdicts WHERE number <= ?", [header.verdicts - KEPT_VERDICTS])
            execute_many(
                "INSERT INTO components VALUES (?1, ?2, ?3) ON CONFLICT (key) DO UPDATE SET checksum = ?2, state = ?3",
                ((key, crc32(state), state) for key, state in checkpoint.states),
            )
            verdicts = checkpoint.verdicts[-KEPT_VERDICTS:]
            execute_many("INSERT INTO verdicts VALUES (?, ?)", enumerate(verdicts, header.verdicts - len(verdicts) + 1))
            if checkpoint.dead_letters:
                execute_many("INSERT INTO dead_letters (json) VALUES (?)", zip(checkpoint.dead_letters))
                self._trim_dead_letters()
            execute(f"UPDATE header SET {', '.join(f'{name} = ?' for name in Header._fields)}", header)
            if self.format < database.FORMAT:
                execute(f"PRAGMA user_version = {database.FORMAT}")
            execute("COMMIT")
        self.header, self.format = header, database.FORMAT

    def verdicts(self, after: int, limit: int) -> list[tuple[int, bytes]]:
        with self._explaining():
            query = "SELECT number, json FROM verdicts WHERE number > ? ORDER BY number LIMIT ?"
            return self._database.execute(query, (after, limit)).fetchall()

    def dead_letters(self, limit: int) -> list[bytes]:
        """The newest `limit`, oldest first."""
        with self._explaining():
            rows = self._database.execute("SELECT json FROM dead_letters ORDER BY number DESC LIMIT ?", [limit])
            return [json for (json,) in rows][::-1]

    def _trim_dead_letters(self) -> None:
        self._database.execute(
            """DELETE FROM dead_letters WHERE number IN (
                   SELECT number FROM (
                       SELECT number, count(*) OVER newer AS letters, sum(size) OVER newer AS bytes
                       FROM (SELECT number, length(json) AS size FROM dead_letters)
                       WINDOW newer AS (ORDER BY number DESC))
                   WHERE letters > ? OR bytes > ?)""",
            (KEPT_DEAD_LETTERS, KEPT_DEAD_LETTER_BYTES),
        )

    def _verified(self, what: str, checksum: int, content: object) -> bytes:
        if not isinstance(content, bytes) or crc32(content) != checksum:
            raise database.damaged(self.directory, f"{what} fails its checksum")
        return content

    @contextmanager
    def _writing(self) -> Iterator[None]:
        with self._explaining():
            try:
                yield
            except sqlite3.Error as error:
                if error.sqlite_errorcode not in _REFUSED_WRITES:
                    raise
                self._database.rollback()
                raise WriteRefused(str(error)) from None
            self._check_in_place()

    def _check_in_place(self) -> None:
        # Writes to a deleted file succeed, and are gone at the next start.
        with suppress(FileNotFoundError):
            if self._path.stat().st_ino == self._inode:
                return
        raise HostFailure(f"{self._path} was deleted or replaced while in use, so events can no longer be kept.")

    @contextmanager
    def _explaining(self) -> Iterator[None]:
        try:
            with self._turn:
                yield
        except (sqlite3.Error, OSError) as error:
            code = getattr(error, "sqlite_errorcode", 0) & 0xFF
            if code in (sqlite3.SQLITE_CORRUPT, sqlite3.SQLITE_NOTADB, sqlite3.SQLITE_ERROR):
                raise database.damaged(self.directory, error) from None
            raise HostFailure(
                f"The store in {self.directory} cannot be used: {error}. Check that it is a directory that this user "
                "may write to, on a sound local disk with free space."
            ) from None

"""Saving and loading an experiment, without losing what anyone has written."""

import hashlib
import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Self

from instances import InputError
from instances.files.text import check_file
from instances.files.writing import write_atomically
from instances.limits import MAX_FILE_BYTES
from learners.experiment.state import storage
from learners.experiment.state.journal import Journal
from learners.experiment.state.locking import locked
from learners.experiment.state.settings import Settings


class Stored:
    """The settings and the journal, which are all that an experiment's file holds."""

    def __init__(self, settings: Settings, journal: Journal) -> None:
        self.settings, self.journal = settings, journal
        # What each file held when it was last read or written.
        self._digests: dict[str, bytes] = {}

    def save(self, path: str | os.PathLike[str], overwrite: bool = True) -> None:
        """Write the settings and the log as text, whole or not at all.

        If another program has recorded results in the file since this experiment read or wrote
        it, saving would lose them, and is refused. `editing` rules that out. Without `overwrite`,
        any file that is there already is refused.
        """
        path = Path(path)
        with locked(path):
            if path.exists() and not overwrite:
                raise InputError(f"{path} exists already; choose another name")
            known = self._digests.get(os.path.realpath(path))
            if known and path.is_file() and known != _digest(path) and self._would_lose(path):
                raise InputError(
                    f"{path}: another program has recorded results in it since it was read; "
                    "load it again, or save under another name"
                )
            self._write(path)

    @classmethod
    def load(cls, path: str | os.PathLike[str]) -> Self:
        """The experiment in a file. It proposes what the saved one would have."""
        path = Path(path)
        check_file(path, MAX_FILE_BYTES)
        digest = _digest(path)
        settings, journal = storage.read(path)
        experiment = cls(settings.values)  # type: ignore[call-arg, arg-type]
        experiment.settings, experiment.journal = settings, journal
        experiment._digests[os.path.realpath(path)] = digest
        return experiment

    @classmethod
    @contextmanager
    def editing(cls, path: str | os.PathLike[str]) -> Iterator[Self]:
        """Load, and save when the block ends without an error. Other writers wait meanwhile."""
        path = Path(path)
        check_file(path, MAX_FILE_BYTES)
        with locked(path):
            experiment = cls.load(path)
            yield experiment
            experiment._write(path)

    def _write(self, path: Path) -> None:
        content = storage.as_text(self.settings, self.journal).encode()
        write_atomically(path, content)
        self._digests[os.path.realpath(path)] = hashlib.sha256(content).digest()

    def _would_lose(self, path: Path) -> bool:
        try:
            theirs = storage.read(path)[1].records
        except InputError:
            return False
        ours = self.journal.records
        return len(theirs) > len(ours) or any(
            their.rows != our.rows or their.undone > our.undone
            for their, our in zip(theirs, ours, strict=False)
        )


def _digest(path: Path) -> bytes:
    with path.open("rb") as stream:
        return hashlib.file_digest(stream, "sha256").digest()

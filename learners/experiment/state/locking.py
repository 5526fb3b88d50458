"""One writer at a time for an experiment's file."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from instances.errors import InputError
from instances.files.writing import remove_partial_copies

LOCK_SECONDS = 300


@contextmanager
def locked(path: Path) -> Iterator[None]:
    """Keep other writers out. The system frees the lock of a process that is killed."""
    from filelock import FileLock, Timeout

    real = Path(os.path.realpath(path))
    if not real.parent.is_dir():
        raise InputError(f"{path}: there is no folder {path.parent}")
    lock = FileLock(real.with_name(f".{real.name}.lock"), timeout=LOCK_SECONDS)
    try:
        lock.acquire()
    except Timeout:
        raise InputError(f"{path}: another program has held it for {LOCK_SECONDS} s") from None
    try:
        remove_partial_copies(real)
        yield
    finally:
        lock.release()

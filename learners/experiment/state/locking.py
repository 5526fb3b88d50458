"""One writer at a time for an experiment's file."""

import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from instances.errors import InputError
from instances.files.writing import copy_permissions, remove_partial_copies

LOCK_SECONDS = 300
_POLL_SECONDS = 0.05


@contextmanager
def locked(path: Path) -> Iterator[None]:
    """Keep other writers out of a resolved path. The system frees a killed process's lock."""
    from filelock import FileLock

    if not path.parent.is_dir():
        raise InputError(f"{path}: there is no folder {path.parent}")
    lock = path.with_name(f".{path.name}.lock")
    with ExitStack() as held:
        try:
            try:
                held.enter_context(FileLock(lock, timeout=LOCK_SECONDS))
            except PermissionError:
                if not lock.exists():
                    raise
                _lock_for_reader(held.enter_context(lock.open("rb")).fileno())
        except TimeoutError:
            raise InputError(f"{path}: another program has held it for {LOCK_SECONDS} s") from None
        _share(path, lock)
        held.callback(_share, path, lock)  # The file may not exist until then.
        remove_partial_copies(path)
        yield


def _share(path: Path, lock: Path) -> None:
    copy_permissions(path, lock)
    with suppress(OSError):
        lock.chmod(lock.stat().st_mode & 0o666 | 0o600)


def _lock_for_reader(descriptor: int) -> None:
    """Take a lock that a colleague made before sharing the file. `filelock` must write to it."""
    import fcntl

    for _ in range(int(LOCK_SECONDS / _POLL_SECONDS)):
        with suppress(BlockingIOError):
            return fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
        time.sleep(_POLL_SECONDS)
    raise TimeoutError

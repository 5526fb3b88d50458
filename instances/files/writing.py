"""Writing files so that none is left half done."""

import os
import secrets
import shutil
import zlib
from contextlib import suppress
from pathlib import Path

_ACCESS_LIST = "system.posix_acl_access"


def write_atomically(
    path: Path, content: str | bytes, *, flush: bool = True, like: Path | None = None
) -> None:
    """Replace a file whole, or leave it as it was. A link is kept.

    It gets the permissions of the file that it replaces, or those of `like`.
    Without `flush` it does not wait for the disk, so a power cut may damage the new file.
    """
    target = Path(os.path.realpath(path))
    partial = target.with_name(f".{_tag(target)}-{secrets.token_hex(6)}.partial")
    try:
        with partial.open("wb") as stream:
            copy_permissions(like or target, partial)
            stream.write(content.encode() if isinstance(content, str) else content)
            if flush:
                stream.flush()
                os.fsync(stream.fileno())
        os.replace(partial, target)
    except OSError as error:
        raise OSError(error.errno, error.strerror, str(path)) from None
    finally:
        partial.unlink(missing_ok=True)


def copy_permissions(source: Path, target: Path) -> None:
    """Copy the group, owner, mode and access list, as far as the user and the disk allow."""
    with suppress(OSError, AttributeError):  # Windows has no chown.
        status = source.stat()
        os.chown(target, -1, status.st_gid)
        os.chown(target, status.st_uid, -1)
    with suppress(OSError):
        shutil.copymode(source, target)
    with suppress(OSError, AttributeError):  # Only Linux keeps the list here.
        os.setxattr(target, _ACCESS_LIST, os.getxattr(source, _ACCESS_LIST))


def remove_partial_copies(path: Path) -> None:
    """Delete what killed writers of a file left behind. The caller must be its only writer."""
    target = Path(os.path.realpath(path))
    for partial in target.parent.glob(f".{_tag(target)}-*.partial"):
        with suppress(OSError):
            partial.unlink()


def _tag(target: Path) -> str:
    """Stands for a file's name, which may itself be as long as names can be."""
    return f"{zlib.crc32(os.fsencode(target.name)):08x}"

"""Reading text as people save it, and writing files so that none is left half done."""

import codecs
import os
import secrets
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TextIO

from instances.errors import InputError, InputNote

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r", "\n")


def _as_windows_1252(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeDecodeError)
    warnings.warn(
        "a file is not UTF-8 and was read as Windows-1252; if names look wrong, save it as UTF-8",
        InputNote,
        stacklevel=1,
    )
    return error.object[error.start : error.end].decode("cp1252", "replace"), error.end


codecs.register_error("principal-env-1252", _as_windows_1252)


def check_file(path: Path, limit: float) -> None:
    """Refuse a path that is not a file, or one of more than `limit` bytes, without reading it."""
    if not path.is_file():
        raise InputError(f"{path}: {'not a regular file' if path.exists() else 'no such file'}")
    if (size := path.stat().st_size) > limit:
        raise InputError(f"{path}: {size:,} bytes is past the limit of {limit:,}")


@contextmanager
def open_text(path: Path, limit: float) -> Iterator[TextIO]:
    """A stream of UTF-8, UTF-16, UTF-32 or Windows-1252 text, with every line end made \\n."""
    check_file(path, limit)
    with path.open("rb") as raw:
        head = raw.read(4096)
    encoding = next((name for mark, name in _MARKS if head.startswith(mark)), "utf-8-sig")
    if encoding == "utf-8-sig" and b"\0" in head:
        even, odd = head[::2].count(0), head[1::2].count(0)
        if abs(even - odd) < len(head) / 8:
            raise InputError(f"{path}: this is not a text file")
        encoding = "utf-16-be" if even > odd else "utf-16-le"
    errors = "principal-env-1252" if encoding == "utf-8-sig" else "strict"
    try:
        with path.open(encoding=encoding, errors=errors) as stream:
            yield stream
    except UnicodeError as error:
        raise InputError(f"{path}: damaged {encoding} text ({error})") from None


def write_atomically(path: Path, content: str | bytes) -> None:
    """Replace a file whole, or leave it as it was."""
    partial = path.with_name(f".{secrets.token_hex(6)}.partial")
    try:
        partial.write_bytes(content.encode() if isinstance(content, str) else content)
        os.replace(partial, path)
    except OSError as error:
        raise OSError(error.errno, error.strerror, str(path)) from None
    finally:
        partial.unlink(missing_ok=True)


def as_cell(text: str) -> str:
    """Text that a spreadsheet will not run as a formula."""
    return f"'{text}" if text.lstrip("' ").startswith(_FORMULA_STARTS) else text


def from_cell(cell: str) -> str:
    """The inverse of `as_cell`."""
    return cell[1:] if cell.startswith("'") and as_cell(cell) != cell else cell

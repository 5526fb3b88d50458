"""Reading text as people save it."""

import codecs
import os
import re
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
_HEAD = 65_536
#: Text is UTF-8 if at most one in this many of its characters beyond ASCII is invalid.
_STRAYS = 4
_NOT_ASCII = re.compile(r"[^\x00-\x7f]")
_CODE_PAGES = ["cp1251", "cp1252", "cp1253", "cp1255", "cp1256", "cp932", "gbk", "cp949", "cp950"]
_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r", "\n")
_CONTROL = r"[\x00-\x08\x0b-\x1f\x7f-\x9f\ud800-\udfff\ufeff\ufffe\uffff]"
_UNSAFE = re.compile(rf"{_CONTROL}|\A\s|\s\Z|_(?=x[0-9A-F]{{4}})|\n(?=[^\n]*[,\t])")
_ESCAPED = re.compile(r"_x([0-9A-F]{4})_")


def _note_code_page(name: str) -> None:
    message = f"text that is not UTF-8 was read as {name}; if names look wrong, save it as UTF-8"
    warnings.warn(message, InputNote, stacklevel=1)


def _as_western(error: UnicodeError) -> tuple[str, int]:
    """For a stray byte in a file that is otherwise UTF-8."""
    assert isinstance(error, UnicodeDecodeError)
    _note_code_page("cp1252")
    return error.object[error.start : error.end].decode("cp1252", "replace"), error.end


codecs.register_error("principal-env", _as_western)


def _encoding(path: Path, head: bytes) -> str:
    for mark, name in _MARKS:
        if head.startswith(mark):
            return name
    if b"\0" in head:
        even, odd = head[::2].count(0), head[1::2].count(0)
        if abs(even - odd) < len(head) / 8:
            raise InputError(f"{path}: this is not a text file: it holds NUL bytes")
        return "utf-16-be" if even > odd else "utf-16-le"
    decoded = codecs.getincrementaldecoder("utf-8")("replace").decode(head)
    strays = decoded.count("\ufffd")
    # Text in a code page is valid UTF-8 only here and there, by accident.
    if head.startswith(codecs.BOM_UTF8) or _STRAYS * strays <= len(_NOT_ASCII.findall(decoded)):
        return "utf-8-sig"
    name = "cp1252"
    # Western text has its accents one or two at a time, and guessers often get it wrong.
    if re.search(rb"[\x80-\xff]{3}|([\x80-\xff][@-~]){3}", head):
        from charset_normalizer import from_bytes

        words = b" ".join(
            re.findall(rb"[@-\xff]*[\x80-\xff][@-\xff]*", head[:-1] if len(head) == _HEAD else head)
        )
        guess = from_bytes(words, cp_isolation=_CODE_PAGES).best()
        name = guess.encoding if guess else name
    _note_code_page(name)
    return name


def as_path(what: str, path: object) -> Path:
    """A caller's path, in which ~ stands for the home folder."""
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"{what} must be the path of a file, not a {type(path).__name__}")
    return Path(os.path.expanduser(path))


def check_file(path: Path, limit: float) -> None:
    """Refuse a path that is not a file, or one of more than `limit` bytes, without reading it."""
    if not path.is_file():
        raise InputError(f"{path}: {'not a regular file' if path.exists() else 'no such file'}")
    if (size := path.stat().st_size) > limit:
        raise InputError(f"{path}: {size:,} bytes is past the limit of {limit:,}")


@contextmanager
def open_text(path: Path, limit: float) -> Iterator[TextIO]:
    """A stream of Unicode or Windows text, with every line end made \\n."""
    check_file(path, limit)
    with path.open("rb") as raw:
        encoding = _encoding(path, raw.read(_HEAD))
    errors = "strict" if encoding.startswith(("utf-16", "utf-32")) else "principal-env"
    try:
        with path.open(encoding=encoding, errors=errors) as stream:
            yield stream
    except UnicodeError as error:
        raise InputError(f"{path}: damaged {encoding} text ({error})") from None


def as_cell(text: str) -> str:
    """Text that a spreadsheet will not run as a formula."""
    return f"'{text}" if text.lstrip("' ").startswith(_FORMULA_STARTS) else text


def escape(text: str) -> str:
    """Text with what a table would refuse or lose, such as a control character, as `_x0007_`.

    This is the xlsx format's own escape, which Excel undoes.
    """
    return _UNSAFE.sub(lambda found: f"_x{ord(found[0]):04X}_", text)


def _unescape(found: re.Match[str]) -> str:
    character = chr(int(found[1], 16))
    return character if character in "_ " or not character.isprintable() else found[0]


def from_cell(cell: str, escaped: bool = True) -> str:
    """The inverse of `as_cell`, and of `escape` unless the cell is known not to be `escaped`."""
    cell = _ESCAPED.sub(_unescape, cell) if escaped else cell
    return cell[1:] if cell.startswith("'") and as_cell(cell) != cell else cell

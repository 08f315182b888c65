"""Text files, in the encodings that editors and spreadsheets write."""

import codecs
import locale
import re
from pathlib import Path

from ..errors import InputError
from . import limits

# UTF-32 comes first, since its little-endian mark begins with that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)


def read_bytes(path: str | Path) -> bytes:
    """A whole file that is neither empty nor beyond the size limit."""
    path = Path(path)
    try:
        limits.refuse_above(limits.FILE_BYTES, path.stat().st_size, "bytes", path.name, "Split it into several files.")
        content = path.read_bytes()
    except OSError as error:
        raise InputError(f"Cannot open {path}: {error.strerror}. Check the path.") from error
    if not content:
        raise InputError(f"{path.name} is empty. Save or copy it again.")
    return content


def read_text(path: str | Path) -> str:
    """The text of a file in UTF-8, UTF-16, UTF-32 or a Windows code page, with "\\n" for every line end."""
    content = read_bytes(path)
    try:
        text = _decode(content)
    except UnicodeError as error:
        raise InputError(
            f"{Path(path).name} is cut off, or its text encoding cannot be told. Save it again as UTF-8."
        ) from error
    if "\0" in text:
        raise InputError(f"{Path(path).name} is not a text file. If it is a workbook, save it as CSV.")
    # DOS programs end a file with Ctrl-Z.
    return text.lstrip("\ufeff").rstrip("\x1a").replace("\r\n", "\n").replace("\r", "\n")


def _decode(content: bytes) -> str:
    for mark, encoding in _MARKS:
        if content.startswith(mark):
            return content.decode(encoding)
    start = content[:4096]
    even, odd = start[::2].count(0), start[1::2].count(0)
    if abs(even - odd) > len(start) / 4:
        return content.decode("utf-16-be" if even > odd else "utf-16-le")
    try:
        return content.decode("utf-8")
    except UnicodeDecodeError:
        if b"\0" in content:
            return "\0"
        if (local := locale.getencoding()).startswith("cp") and local != "cp1252":
            return content.decode(local)
        # Western text has an accent here and there. Whole words of high bytes are some other alphabet, and these
        # pairs are UTF-8 with foreign bytes among it.
        if re.search(rb"[\x80-\xff]{4}|[\xc2\xc3][\xa0-\xbf]", content):
            raise
        return content.decode("cp1252")

"""The one place where users' text files are decoded."""

from __future__ import annotations

import codecs
import os
import re

from maps.errors import MapError

# UTF-32 comes first, because its little-endian mark starts with UTF-16's.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
_XML_ENCODING = re.compile(rb"""\s*<\?xml[^>]*encoding\s*=\s*["']([\w.-]+)["']""")
_LINE_END = re.compile(r"\r{0,2}\n|\r")  # Windows tools that translate twice write CR CR LF
_END_OF_FILE = "\x1a"  # left by DOS tools, such as `copy a+b`


def read_bytes(path: str | os.PathLike[str], limit_bytes: int) -> bytes:
    """The whole file, or MapError if it cannot be read or is larger than `limit_bytes`."""
    if os.path.isdir(path):
        raise MapError(f"{path} is a folder. Name a file.")
    try:
        with open(path, "rb") as file:
            data = file.read(limit_bytes + 1)
    except OSError as error:
        raise MapError(f"cannot read {path}: {error.strerror or error}.") from None
    if len(data) > limit_bytes:
        raise MapError(f"{path} is larger than the limit of {limit_bytes / 1e6:.3g} MB.")
    return data


def read_text(path: str | os.PathLike[str], limit_bytes: int) -> str:
    """The file's text, without a byte-order mark and with every line ending in a line feed."""
    return decode(read_bytes(path, limit_bytes), str(path))


def decode(data: bytes, name: str) -> str:
    """Decode UTF-8, UTF-16, UTF-32 or what an XML declaration names. Code pages are not guessed."""
    encoding = _encoding(data)
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError as error:
        if b"\0" in data and encoding == "utf-8":
            raise MapError(f"{name} is not a text file.") from None
        line = data.count(b"\n", 0, error.start) + 1
        raise MapError(
            f"{name}, line {line}: the byte 0x{data[error.start]:02X} is not valid "
            f"{encoding.upper()}. Save the file as UTF-8."
        ) from None
    except (LookupError, UnicodeError):
        raise MapError(f"{name} declares the unknown encoding {encoding!r}.") from None
    if "\0" in text:
        raise MapError(f"{name} is not a text file.")
    return _LINE_END.sub("\n", text.lstrip("\ufeff").rstrip(_END_OF_FILE))


def _encoding(data: bytes) -> str:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    # Without a mark, UTF-16 shows in the zero byte beside each ASCII character.
    even, odd = data[:200:2], data[1:200:2]
    if odd.count(0) > len(odd) / 2 and 0 not in even:
        return "utf-16-le"
    if even.count(0) > len(even) / 2 and 0 not in odd:
        return "utf-16-be"
    declared = _XML_ENCODING.match(data)
    # A declaration that can be read as ASCII is not in UTF-16, whatever it says.
    if declared and not declared[1].lower().startswith(b"utf"):
        return declared[1].decode()
    return "utf-8"

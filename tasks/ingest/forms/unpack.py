"""Take files out of gzip and zip, and turn text of any encoding into UTF-8."""

import codecs
import gzip
import re
import uuid
import zipfile
import zlib
from collections.abc import Iterator
from dataclasses import dataclass
from io import BufferedIOBase
from pathlib import Path, PurePosixPath
from typing import IO

from schemas.errors import DataError
from tasks.ingest.forms import limits

_BLOCK_BYTES = 2**22
_UNFINISHED = (".tmp", ".temp", ".part", ".partial", ".filepart", ".crdownload", ".download")
_NOT_DATA = (*_UNFINISHED, ".lock", ".lck", ".swp", ".bak", "~", "thumbs.db", "desktop.ini")
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}


_AS_WINDOWS = "wattkeep-cp1252"


def _stray_byte_as_cp1252(error: UnicodeError) -> tuple[str, int]:
    """For the odd letter that a Windows editor left in a UTF-8 file."""
    if not isinstance(error, UnicodeDecodeError):
        raise error
    return bytes(error.object[error.start : error.end]).decode("cp1252", "replace"), error.end


codecs.register_error(_AS_WINDOWS, _stray_byte_as_cp1252)


def is_clutter(name: str) -> bool:
    """Hidden, lock and temporary files."""
    hidden = any(part.startswith((".", "~", "__MACOSX")) for part in PurePosixPath(name).parts)
    return hidden or name.lower().endswith(_NOT_DATA)


def first_bytes(path: Path, count: int = 8) -> bytes:
    with path.open("rb") as stream:
        return stream.read(count)


def is_workbook(path: Path) -> bool:
    if first_bytes(path, 4) == b"\xd0\xcf\x11\xe0":
        return True
    if first_bytes(path, 2) != b"PK" or not zipfile.is_zipfile(path):
        return False
    with zipfile.ZipFile(path) as archive:
        return any(name.startswith("xl/") or name == "content.xml" for name in archive.namelist())


def unpack(path: Path, name: str, scratch: Path) -> Iterator[tuple[str, Path]]:
    """The plain files in `path`, by name. A member of an archive is `archive.zip/member.csv`."""
    limits.refuse_above(path.stat().st_size, limits.FILE_BYTES, name, "bytes")
    yield from _unpack(path, name, _Room(scratch, limits.unpacked_bytes(path.stat().st_size)), 0)


@dataclass
class _Room:
    """What one file may unpack to, at all depths together."""

    folder: Path
    most_bytes: int
    bytes: int = 0
    members: int = 0


def _unpack(path: Path, name: str, room: _Room, depth: int) -> Iterator[tuple[str, Path]]:
    limits.refuse_above(depth, limits.ARCHIVE_DEPTH, name, "archives within each other")
    try:
        if first_bytes(path, 2) == b"\x1f\x8b":
            with gzip.open(path) as stream:
                plain = _copy_out(stream, name, room, Path(path.stem).suffix)
            yield from _unpack(plain, name, room, depth + 1)
        elif first_bytes(path, 4) == b"PK\x03\x04" and not is_workbook(path):
            for member, plain in _unzip(path, name, room):
                yield from _unpack(plain, member, room, depth + 1)
        else:
            yield name, path
    except (EOFError, gzip.BadGzipFile, zipfile.BadZipFile, zlib.error, RuntimeError) as error:
        raise DataError(
            f"{name}: does not unpack ({error}). If it is still arriving, the next run reads it; "
            "otherwise copy it again, without a password."
        ) from None


def _unzip(path: Path, name: str, room: _Room) -> Iterator[tuple[str, Path]]:
    with zipfile.ZipFile(path) as archive:
        members = [m for m in archive.infolist() if not m.is_dir() and not is_clutter(m.filename)]
        room.members += len(members)
        limits.refuse_above(room.members, limits.ARCHIVE_MEMBERS, name, "files in an archive")
        unpacked = room.bytes + sum(member.file_size for member in members)
        limits.refuse_above(unpacked, room.most_bytes, name, "bytes unpacked")
        if not members:
            raise DataError(f"{name}: is an empty archive. Export it again or remove it.")
        for member in sorted(members, key=lambda member: member.filename):
            with archive.open(member) as stream:
                plain = _copy_out(stream, name, room, PurePosixPath(member.filename).suffix)
            yield f"{name}/{member.filename}", plain


def _copy_out(stream: IO[bytes] | BufferedIOBase, name: str, room: _Room, suffix: str) -> Path:
    target = room.folder / f"{uuid.uuid4().hex}{suffix if suffix[1:].isalnum() else ''}"
    with target.open("wb") as out:
        while block := stream.read(_BLOCK_BYTES):
            # JSON and XML may well be one line.
            if len(block) == _BLOCK_BYTES and not re.search(rb"[\r\n\[{<]", block):
                raise limits.long_line(name, 1)
            room.bytes += out.write(block)
            limits.refuse_above(room.bytes, room.most_bytes, name, "bytes unpacked")
    return target


def as_utf8(path: Path, name: str, encoding: str | None, scratch: Path) -> tuple[Path, str]:
    """A copy with newlines that split lines, unless the file will do; and its encoding."""
    head = first_bytes(path, 2**16)
    encoding = _wide_encoding(head) or encoding
    if encoding is None and _is_binary(head):
        raise DataError(
            f"{name}: is not a CSV, Excel or Parquet file. Export it as one, or remove it."
        )
    encoding = encoding or _narrow_encoding(path)
    if encoding == "utf-8" and not re.search(rb"\r[^\n]", head) and _stray_bytes(path) is None:
        return path, encoding
    target = scratch / f"{uuid.uuid4().hex}.txt"
    errors = _AS_WINDOWS if encoding == "utf-8" else "strict"
    try:
        with (
            path.open(encoding=encoding, errors=errors) as text,
            target.open("w", encoding="utf-8", newline="") as out,
        ):
            while block := text.read(_BLOCK_BYTES):
                out.write(block)
    except (UnicodeError, LookupError):
        raise DataError(
            f"{name}: is not {encoding} text throughout. Save it as UTF-8, or set `encoding` in "
            "its [[files]] rule."
        ) from None
    return target, encoding


def _is_binary(head: bytes) -> bool:
    """Text may hold the odd control character, as fixed-width exports leave."""
    controls = len(re.findall(rb"[\x01-\x08\x0e-\x19]", head)) + len(re.findall(rb"\0+", head))
    return head.startswith(b"%PDF") or controls > max(2, 0.04 * len(head))


def _wide_encoding(head: bytes) -> str | None:
    for mark, encoding in _MARKS.items():
        if head.startswith(mark):
            return encoding
    even, odd = head[0::2].count(0), head[1::2].count(0)
    if max(even, odd) > 0.4 * len(head) and min(even, odd) < 0.02 * len(head):
        return "utf-16-le" if odd > even else "utf-16-be"
    return None


def _stray_bytes(path: Path) -> bytes | None:
    """The first block that is not UTF-8."""
    decoder = codecs.getincrementaldecoder("utf-8")()
    with path.open("rb") as stream:
        while block := stream.read(_BLOCK_BYTES):
            try:
                decoder.decode(block)
            except UnicodeDecodeError:
                return block
    return None


def _narrow_encoding(path: Path) -> str:
    block = _stray_bytes(path)
    if block is None:
        return "utf-8"
    text = block.decode(errors="replace")
    lines = [line for line in block.splitlines() if not line.isascii()][:200]
    if len(re.findall("[^\0-\x7f\ufffd]", text)) > 2 * text.count("\ufffd"):
        return "utf-8"
    if _is_chinese(b"\n".join(lines)):
        return "gb18030"
    # Western text has its accents one or two at a time; statistics only help with other scripts.
    if re.search(rb"[\x80-\xff]{4}", block):
        from charset_normalizer import from_bytes

        candidates = ["gb18030", "cp1251", "cp932", "cp949", "big5", "cp1253"]
        if best := from_bytes(b"\n".join(lines), cp_isolation=candidates).best():
            return best.encoding
    return "cp850" if re.search(rb"[\x81\x8d\x8f\x90\x9d]|\xf8C\b", block) else "cp1252"


def _is_chinese(text: bytes) -> bool:
    """Whether nearly all of it is GB 2312's common characters. This needs only a few words.

    Korean fills the same rows of the code table, but only up to 0xC8.
    """
    pairs = re.findall(rb"[\x81-\xfe][\x00-\xff]", text)
    common = [pair for pair in pairs if re.match(rb"[\xa1-\xa3\xb0-\xd7][\xa1-\xfe]", pair)]
    letters = {pair for pair in common if pair[0] >= 0xB0}
    may_be_korean = len(letters) >= 6 and max(letters)[0] <= 0xC8
    return len(letters) >= 2 and len(common) >= 0.9 * len(pairs) and not may_be_korean

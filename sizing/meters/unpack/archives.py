"""Extract the files from zip and gzip uploads, within the size limits."""

import gzip
import io
import re
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from typing import IO

import numpy as np

from sizing.core.errors import InputError
from sizing.core.messages import refusal
from sizing.meters.limits import (
    MOST_ARCHIVE_DEPTH,
    MOST_CELLS_PER_PACKED_ROW,
    MOST_FILES,
    MOST_ROWS_PER_PACKED_BYTE,
    MOST_UNPACKED_BYTES,
    ROWS_NOT_COUNTED,
    check_limit,
)
from sizing.meters.refusals import damaged

_CHUNK_BYTES = 1 << 20
_USUAL_PACKING = 12
_MARKUP = re.compile(rb"(?:\xef\xbb\xbf)?\s*(?:<\?xml|<\w|\{|\[\s*[{\[])")
ZIP_MAGIC, _GZIP_MAGIC = b"PK\x03\x04", b"\x1f\x8b"
_DIRECTORY_ENTRY = b"PK\x01\x02"
_DAMAGE = (zipfile.BadZipFile, zlib.error, EOFError, OSError, NotImplementedError, ValueError, OverflowError)


@contextmanager
def refusing_damage() -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    except _DAMAGE:
        raise damaged("the archive is damaged or cut short") from None


def _magic(stream: IO[bytes]) -> bytes:
    stream.seek(0)
    magic = stream.read(4)
    stream.seek(0)
    return magic


def is_packed(stream: IO[bytes]) -> bool:
    return _magic(stream).startswith((ZIP_MAGIC, _GZIP_MAGIC))


def zipped_workbook_kind(archive: zipfile.ZipFile) -> str | None:
    names = {name.lower() for name in archive.namelist()}
    return "xlsx" if "xl/workbook.xml" in names else "ods" if {"mimetype", "content.xml"} <= names else None


class Unpacker:
    """Yields one file at a time, counting all of an upload against the limits."""

    def __init__(self) -> None:
        self._bytes = self._files = self._rows = 0
        self._most_rows = ROWS_NOT_COUNTED

    def files(self, stream: IO[bytes], depth: int = 0) -> Iterator[bytes]:
        size = stream.seek(0, io.SEEK_END)
        self._most_rows += 0 if depth else int(size * MOST_ROWS_PER_PACKED_BYTE)
        if is_packed(stream):
            is_zip = _magic(stream) == ZIP_MAGIC
            check_limit(depth + 1, MOST_ARCHIVE_DEPTH, "archives inside one another", "unpack it first")
            with refusing_damage():
                yield from self._unzip(stream, depth) if is_zip else self._gunzip(stream, depth)
            return
        if not depth:
            self.spend(size)
        self._count_file()
        yield stream.read()

    def spend(self, size: int) -> None:
        self._bytes += size
        check_limit(self._bytes, MOST_UNPACKED_BYTES, "bytes unpacked")

    def _count_file(self) -> None:
        self._files += 1
        check_limit(self._files, MOST_FILES, "files", "upload fewer")

    def _measure(self, stream: IO[bytes] | gzip.GzipFile) -> int:
        """Its length, counted without keeping it. A table takes memory by its rows, so they count too."""
        length, is_table = 0, True
        while length <= MOST_UNPACKED_BYTES - self._bytes and (chunk := stream.read(_CHUNK_BYTES)):
            is_table = is_table if length else not _MARKUP.match(chunk)
            length += len(chunk)
            if is_table:
                text = np.frombuffer(chunk, np.uint8)
                feeds, returns, *separators = (np.count_nonzero(text == mark) for mark in b"\n\r,;\t|")
                self._rows += int(max(feeds, returns, max(separators) // MOST_CELLS_PER_PACKED_ROW))
                check_limit(
                    self._rows, self._most_rows, "rows for an archive of its size", "remove repeated rows"
                )
        return length

    def _gunzip(self, stream: IO[bytes], depth: int) -> Iterator[bytes]:
        with gzip.GzipFile(fileobj=stream, mode="rb") as unpacked:
            size = self._measure(unpacked)
            self.spend(size)
            unpacked.seek(0)
            yield from self.files(io.BytesIO(unpacked.read(size)), depth + 1)

    def _unzip(self, stream: IO[bytes], depth: int) -> Iterator[bytes]:
        # zipfile builds an object for every entry before any can be counted.
        entries = sum(chunk.count(_DIRECTORY_ENTRY) for chunk in iter(lambda: stream.read(_CHUNK_BYTES), b""))
        check_limit(entries // 3, MOST_FILES, "files", "upload fewer")
        with zipfile.ZipFile(stream) as archive:
            members = [member for member in archive.infolist() if _is_content(member)]
            self.spend(sum(member.file_size for member in members))
            for member in members:
                _check_packing(member)
            if zipped_workbook_kind(archive):
                self._count_file()
                stream.seek(0)
                yield stream.read()
                return
            for member in sorted(members, key=lambda member: member.filename):
                with archive.open(member) as unpacked:
                    if member.file_size > _USUAL_PACKING * member.compress_size:
                        self._measure(unpacked)
                        unpacked.seek(0)
                    yield from self.files(io.BytesIO(unpacked.read(member.file_size)), depth + 1)


def _is_content(member: zipfile.ZipInfo) -> bool:
    *folders, name = member.filename.split("/")
    return bool(name) and "__MACOSX" not in folders and not name.startswith((".DS_Store", "._", "~$"))


def _check_packing(member: zipfile.ZipInfo) -> None:
    if member.flag_bits & 1:
        raise refusal(
            "file", "password_protected", "the zip has a password; unpack it and upload what is inside"
        )
    # The other methods cannot be unpacked a bounded piece at a time.
    if member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
        raise refusal(
            "file",
            "unusual_compression",
            "the zip uses an unusual compression; unpack it and upload what is inside",
        )

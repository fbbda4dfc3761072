"""The stored form of anything that holds arrays: a format version, JSON fields, then raw arrays."""

import json
import math
import zlib
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

_PIECE_BYTES = 1 << 20


class UnknownFormatError(RuntimeError):
    """The record was written by a later release."""


class Record(NamedTuple):
    format_version: int
    fields: dict[str, Any]
    arrays: dict[str, NDArray[Any]]


def pack(format_version: int, fields: Mapping[str, Any], arrays: Mapping[str, NDArray[Any]]) -> bytes:
    layout = [(name, array.dtype.str, array.shape) for name, array in arrays.items()]
    header = json.dumps({"format_version": format_version, "fields": fields, "arrays": layout})
    packer = zlib.compressobj(1)
    pieces = [packer.compress(np.ascontiguousarray(array).tobytes()) for array in arrays.values()]
    return b"".join([header.encode(), b"\n", *pieces, packer.flush()])


def unpacked_bytes(blob: bytes) -> int:
    """The memory that `unpack` would need, read from the header. Any other blob counts as its length."""
    try:
        return _array_bytes(json.loads(blob[: blob.index(b"\n")]))
    except (ValueError, LookupError, TypeError):
        return len(blob)


def _array_bytes(header: dict[str, Any]) -> int:
    return sum(np.dtype(dtype).itemsize * math.prod(shape) for _, dtype, shape in header["arrays"])


def _decompress(compressed: memoryview, size_bytes: int) -> bytearray:
    """Decompress in pieces, so that the data is never held twice. Kernels need the buffer writable."""
    body, filled, unpacker = bytearray(size_bytes), 0, zlib.decompressobj()
    for start in range(0, len(compressed), _PIECE_BYTES):
        waiting: bytes | memoryview = compressed[start : start + _PIECE_BYTES]
        while piece := unpacker.decompress(waiting, _PIECE_BYTES):
            body[filled : filled + len(piece)] = piece
            filled, waiting = filled + len(piece), unpacker.unconsumed_tail
    if filled != size_bytes or not unpacker.eof:
        raise zlib.error("the record is cut short")
    return body


def unpack(blob: bytes, newest_version: int) -> Record:
    header_end = blob.index(b"\n")
    header = json.loads(blob[:header_end])
    check_version(header["format_version"], newest_version)
    body = _decompress(memoryview(blob)[header_end + 1 :], _array_bytes(header))
    arrays, offset = {}, 0
    for name, dtype, shape in header["arrays"]:
        array = np.frombuffer(body, dtype, int(np.prod(shape)), offset).reshape(shape)
        arrays[name] = array if array.flags.aligned else array.copy()
        offset += array.nbytes
    return Record(header["format_version"], header["fields"], arrays)


def check_version(found: int, newest: int) -> None:
    if found > newest:
        raise UnknownFormatError(f"stored in format {found}, but this release reads up to {newest}")

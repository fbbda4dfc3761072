"""The stored form of anything that holds arrays: a format version, JSON fields, then raw arrays."""

import json
import zlib
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray


class UnknownFormatError(RuntimeError):
    """The record was written by a later release."""


class Record(NamedTuple):
    format_version: int
    fields: dict[str, Any]
    arrays: dict[str, NDArray[Any]]


def pack(format_version: int, fields: Mapping[str, Any], arrays: Mapping[str, NDArray[Any]]) -> bytes:
    layout = [(name, array.dtype.str, array.shape) for name, array in arrays.items()]
    header = json.dumps({"format_version": format_version, "fields": fields, "arrays": layout})
    body = b"".join(np.ascontiguousarray(array).tobytes() for array in arrays.values())
    return header.encode() + b"\n" + zlib.compress(body, 1)


def unpack(blob: bytes, newest_version: int) -> Record:
    head, _, compressed = blob.partition(b"\n")
    header = json.loads(head)
    check_version(header["format_version"], newest_version)
    body = bytearray(zlib.decompress(compressed))  # kernels need writable arrays
    arrays, offset = {}, 0
    for name, dtype, shape in header["arrays"]:
        array = np.frombuffer(body, dtype, int(np.prod(shape)), offset).reshape(shape)
        arrays[name] = array if array.flags.aligned else array.copy()
        offset += array.nbytes
    return Record(header["format_version"], header["fields"], arrays)


def check_version(found: int, newest: int) -> None:
    if found > newest:
        raise UnknownFormatError(f"stored in format {found}, but this release reads up to {newest}")

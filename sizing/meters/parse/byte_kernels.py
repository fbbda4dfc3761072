"""Compiled loops that split and parse delimited text, without the GIL or an object for each cell."""

import numpy as np
from numpy.typing import NDArray

from sizing.core.arrays import Floats
from sizing.core.compiled import kernel, subroutine

Bytes = NDArray[np.uint8]
Offsets = NDArray[np.int32]

NUMBER, BLANK, NOT_A_NUMBER, LONG_NUMBER = range(4)
_TEXT = "Array(u1, 1, 'C', readonly=True)"
_LF, _CR, _SPACE, _QUOTE, _APOSTROPHE, _EQUALS, _PLUS, _MINUS, _POINT, _COMMA, _ZERO, _NINE, _E = (
    b"\n\r \"'=+-.,09e"
)
_LONGEST_QUOTED_BYTES = 4000
_LOWER_CASE_BIT = 32
_EXACT_POWERS = 10.0 ** np.arange(23)
_EXACT_INTEGER = 2**53 // 10


@subroutine
def _closing_quote(text: Bytes, opening: int, separator: int) -> int:
    """Where the quoted cell ends; or `opening`, since a stray quote must not swallow the rows below."""
    at = opening + 1
    while at < min(text.size, opening + _LONGEST_QUOTED_BYTES):
        if text[at] == _QUOTE:
            after = text[at + 1] if at + 1 < text.size else _LF
            if after != _QUOTE:
                return at if after == separator or after <= _SPACE else opening
            at += 1
        at += 1
    return opening


@kernel(f"UniTuple(i8, 2)({_TEXT}, i8, i4[::1], i4[::1], i4[::1])")
def split(text: Bytes, separator: int, ends: Offsets, firsts: Offsets, lines: Offsets) -> tuple[int, int]:
    """Notes where each cell ends, and each row's first cell and line. Returns the counts of both."""
    cells = rows = at = 0
    line, is_fresh = 1, True
    while at <= text.size:
        while not is_fresh and at < text.size and _CR < text[np.uint64(at)] != separator:
            at += 1
        byte = text[at] if at < text.size else _LF
        is_line_end = byte == _LF or (byte == _CR and (at + 1 == text.size or text[at + 1] != _LF))
        if byte == separator or is_line_end:
            cells += 1
            rows += is_line_end
            line += is_line_end
            is_fresh = True
            ends[cells] = at
            if is_line_end:
                firsts[rows], lines[rows] = cells, line
        elif is_fresh and byte == _QUOTE:
            closing = _closing_quote(text, at, separator)
            while at < closing:
                at += 1
                line += text[at] == _LF
            is_fresh = False
        elif byte != _SPACE and byte != _EQUALS:
            is_fresh = False
        at += 1
    return cells, rows


@kernel(f"void({_TEXT}, i4[::1], i4[::1])")
def trim(text: Bytes, starts: Offsets, stops: Offsets) -> None:
    """Move each cell's bounds inside its spaces and quotes, and the `=` of a spreadsheet's `="007"`."""
    for cell in range(starts.size):
        start, stop = starts[cell], stops[cell]
        while start < stop and (text[start] <= _SPACE or text[start] == _QUOTE or text[start] == _EQUALS):
            start += 1
        while start < stop and (text[stop - 1] <= _SPACE or text[stop - 1] == _QUOTE):
            stop -= 1
        starts[cell], stops[cell] = start, stop


@kernel(f"void({_TEXT}, i4[::1], i4[::1], b1, u8[::1])")
def digest(text: Bytes, starts: Offsets, stops: Offsets, by_shape: bool, digests: NDArray[np.uint64]) -> None:
    """A 64-bit FNV-1a hash of each cell. By shape, all digits are alike."""
    for cell in range(starts.size):
        state = np.uint64(0xCBF29CE484222325)
        for at in range(starts[cell], stops[cell]):
            byte = text[np.uint64(at)]  # unsigned, to spare the test for a negative index
            byte = _ZERO if by_shape and _ZERO <= byte <= _NINE else byte
            state = (state ^ np.uint64(byte)) * np.uint64(0x100000001B3)
        digests[cell] = state


@subroutine
def _exponent(text: Bytes, at: int, stop: int) -> tuple[int, bool]:
    if at == stop:
        return 0, True
    if text[at] | _LOWER_CASE_BIT != _E or at + 1 == stop:
        return 0, False
    sign = -1 if text[at + 1] == _MINUS else 1
    at += 2 if text[at + 1] == _MINUS or text[at + 1] == _PLUS else 1
    power, is_sound = 0, 0 < stop - at <= 3
    while is_sound and at < stop:
        is_sound = _ZERO <= text[at] <= _NINE
        power = 10 * power + text[at] - _ZERO
        at += 1
    return sign * power, is_sound


@subroutine
def _number(text: Bytes, at: int, stop: int, decimal: int) -> tuple[float, int]:
    sign = -1.0 if text[at] == _MINUS else 1.0
    at += text[at] == _MINUS or text[at] == _PLUS
    mantissa = power = digits = group = 0
    in_fraction = is_grouped = is_long = False
    while at < stop:
        byte = text[at]
        if _ZERO <= byte <= _NINE:
            digits += 1
            group += not in_fraction
            if mantissa < _EXACT_INTEGER:
                mantissa = 10 * mantissa + byte - _ZERO
                power -= in_fraction
            else:
                is_long = is_long or byte != _ZERO
                power += not in_fraction
        elif in_fraction:
            break
        elif byte == decimal:
            in_fraction = True
        elif byte == _POINT or byte == _COMMA or byte == _SPACE or byte == _APOSTROPHE:  # noqa: SIM109
            if mantissa == 0 or group > 3 or (is_grouped and group != 3):
                return np.nan, NOT_A_NUMBER
            is_grouped, group = True, 0
        else:
            break
        at += 1
    exponent, is_sound = _exponent(text, at, stop)
    if not is_sound or digits == 0 or (is_grouped and group != 3):
        return np.nan, NOT_A_NUMBER
    power += exponent
    if is_long or abs(power) >= _EXACT_POWERS.size:
        return sign * mantissa * 10.0 ** min(power, 100), LONG_NUMBER
    size = mantissa * _EXACT_POWERS[power] if power >= 0 else mantissa / _EXACT_POWERS[-power]
    return sign * size + 0.0, NUMBER


@kernel(f"void({_TEXT}, i4[::1], i4[::1], i8, f8[::1], u1[::1])")
def numbers(text: Bytes, starts: Offsets, stops: Offsets, decimal: int, values: Floats, kinds: Bytes) -> None:
    """Each cell's value, correctly rounded unless its kind is LONG_NUMBER. Thousands come in threes."""
    for cell in range(starts.size):
        if starts[cell] == stops[cell]:
            values[cell], kinds[cell] = np.nan, BLANK
        else:
            values[cell], kinds[cell] = _number(text, int(starts[cell]), int(stops[cell]), decimal)

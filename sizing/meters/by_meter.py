"""Read an upload of many meters as one dataset for each, as the `meter` option would one at a time.

The reader itself says which meters a file holds. Reading the whole file again for each would take time that
grows with the square of their number, so a table or a NEM12 file is first cut into each meter's own lines.
"""

import io
import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import IO

import numpy as np

from sizing.core.arrays import Ints, runs_of
from sizing.core.errors import InputError
from sizing.core.messages import refusal
from sizing.meters.formats.nem12 import is_nem
from sizing.meters.limits import check_limit
from sizing.meters.options import ReadOptions
from sizing.meters.parse.cells import Cells, Sheet
from sizing.meters.read import read_dataset
from sizing.meters.refusals import NoSuchMeterError, NotMeterDataError
from sizing.meters.registers import in_file
from sizing.meters.unpack.archives import Unpacker
from sizing.meters.unpack.encodings import as_utf8
from sizing.meters.unpack.workbook import sheets_as_text, workbook_kind
from sizing.timeseries.dataset import ENERGY_CHANNELS, Dataset

_NO_METER = "\0"
_EVERYONE = -1
_MOST_BYTES_READ_AGAIN = 500_000_000
_NOT_A_TABLE = re.compile(rb"\s*[<{\[]")


class _File:
    def __init__(self, content: bytes, meters: list[str]) -> None:
        self.content = content
        self._numbers = {name.casefold(): number for number, name in enumerate(meters)}
        self._owners: Ints | None = None
        if len(meters) > 1 and not workbook_kind(content):
            self._cut(as_utf8(content)[0])

    @property
    def is_cut(self) -> bool:
        return self._owners is not None

    def part_of(self, meter: str) -> bytes:
        """Its lines, with the headings and footers that all share."""
        if self._owners is None:
            return self.content
        firsts, stops = runs_of(
            (self._owners == self._numbers[meter.casefold()]) | (self._owners == _EVERYONE)
        )
        spans = zip(self._starts[firsts].tolist(), self._starts[stops].tolist(), strict=True)
        return b"".join(self._text[start:stop] for start, stop in spans)

    def _cut(self, text: bytes) -> None:
        if _NOT_A_TABLE.match(text) or text.count(b"\r") != text.count(b"\r\n"):
            return
        sheet = Sheet(text)
        owners = self._nem12_owners(sheet) if is_nem(sheet) else self._table_owners(sheet)
        if owners is not None:
            line_starts = np.r_[0, np.flatnonzero(np.frombuffer(text, np.uint8) == ord("\n")) + 1]
            self._starts = np.r_[line_starts[sheet.lines[: sheet.row_count] - 1], len(text)]
            self._text, self._owners = text, owners.astype(np.int16)

    def _meters_named(self, cells: Cells) -> Ints:
        """A register's suffix may follow the meter's name."""
        codes, firsts = cells.codes()
        texts = (cells.text(row).casefold() for row in firsts)
        numbers = self._numbers
        return np.array(
            [numbers.get(text, numbers.get(re.split(r"\W", text)[0], _EVERYONE)) for text in texts]
        )[codes]

    def _nem12_owners(self, sheet: Sheet) -> Ints:
        """A 200 row names the meter of the rows under it."""
        rows = np.arange(sheet.row_count)
        kinds = sheet.column(0, rows).numbers(".")[0]
        headings = np.maximum.accumulate(np.where(np.isin(kinds, (100, 200, 900)), rows, 0))
        return np.where(kinds == 200, self._meters_named(sheet.column(1, rows)), _EVERYONE)[headings]

    def _table_owners(self, sheet: Sheet) -> Ints | None:
        """None unless just one way of cutting fits, and every row of readings names its own meter."""
        rows, found = np.arange(sheet.row_count), None
        for index in range(int(sheet.widths.max())):
            owners = self._meters_named(sheet.column(index, rows))
            if np.bincount(owners + 1, minlength=len(self._numbers) + 1)[1:].all():
                if found is not None and (found != owners).any():
                    return None
                found = owners
        if found is None:
            return None
        first, last = np.flatnonzero(found != _EVERYONE)[[0, -1]]
        between = first + np.flatnonzero(found[first:last] == _EVERYONE)
        return None if sheet.has_text(between).any() else found


class MeterFiles:
    """Files that name no meter, such as prices or weather, go with every meter."""

    def __init__(self, uploads: Sequence[IO[bytes] | bytes], options: ReadOptions, most_meters: int) -> None:
        if options.meter is not None:
            raise refusal(
                "meter",
                "meter_with_every_meter",
                "this route reads every meter; leave it out, or upload to /v1/datasets for one",
                text="One meter was chosen, but every meter is being read. Leave the choice out.",
            )
        self._options, unpacker = options, Unpacker()
        streams = [io.BytesIO(each) if isinstance(each, bytes) else each for each in uploads]
        contents = [content for stream in streams for content in unpacker.files(stream)]
        self._shared: list[_File] = []
        self._files: dict[str, list[_File]] = defaultdict(list)
        names: dict[str, str] = {}
        for number, content in enumerate(contents, 1):
            try:
                meters = _meters_in(content, options)
            except InputError as error:
                raise in_file(error, number if len(contents) > 1 else None) from None
            names |= {name.casefold(): name for name in meters}
            check_limit(len(names), most_meters, "meters", "upload fewer at a time")
            file = _File(content, meters)
            for files in [self._files[name.casefold()] for name in meters] or [self._shared]:
                files.append(file)
        if not names:
            raise _names_no_meter()
        self.meters = list(names.values())
        whole_bytes = sum(
            len(each.content) for name in self.meters for each in self._of(name) if not each.is_cut
        )
        self._spare_bytes = _MOST_BYTES_READ_AGAIN + sum(map(len, contents)) - whole_bytes
        check_limit(
            _MOST_BYTES_READ_AGAIN - self._spare_bytes,
            _MOST_BYTES_READ_AGAIN,
            "bytes read again for each meter",
            "upload fewer meters at a time, or a table with each row's meter in a column",
        )

    def _of(self, meter: str) -> list[_File]:
        return self._files[meter.casefold()] + self._shared

    def datasets(self) -> Iterator[tuple[str, Dataset | InputError]]:
        for meter in self.meters:
            try:
                yield meter, self._read(meter)
            except InputError as error:
                yield meter, error.with_traceback(None)

    def _read(self, meter: str) -> Dataset:
        files, options = self._of(meter), self._options.model_copy(update={"meter": meter})
        try:
            return read_dataset([each.part_of(meter) for each in files], options)
        except InputError as error:
            if not any(each.is_cut for each in files):
                raise
            self._spare_bytes -= sum(len(each.content) for each in files)
            if self._spare_bytes < 0:
                if "line" in error.params:
                    error.message += " (lines are counted without those of other meters)"
                    error.text += " Lines are counted without those of other meters."
                raise
        # In the whole file, an error has its true line.
        return read_dataset([each.content for each in files], options)


def _meters_in(content: bytes, options: ReadOptions) -> list[str]:
    """Asked for a meter that no file has, the reader lists those that this one does."""
    kind, names = workbook_kind(content), dict[str, str]()
    for table in filter(None, sheets_as_text(content, kind)) if kind else [content]:
        try:
            dataset = read_dataset(table, options.model_copy(update={"meter": _NO_METER}))
        except NoSuchMeterError as error:
            names |= {name.casefold(): name for name in error.meters if name}
        except NotMeterDataError:
            continue
        else:
            if dataset.channels.keys() & set(ENERGY_CHANNELS):
                raise _names_no_meter()
    return list(names.values())


def _names_no_meter() -> InputError:
    return refusal(
        "file",
        "no_meter_named",
        "no readings here say which meter they are from; upload one site's files to /v1/datasets",
        text="The readings do not say which meter they are from. Upload them as one site.",
    )

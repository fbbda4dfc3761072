"""The entries of a Green Button (ESPI) feed, gathered as the XML streams past."""

import re
from array import array
from dataclasses import dataclass, field
from xml.etree.ElementTree import ParseError

from defusedxml import DefusedXmlException
from defusedxml.ElementTree import DefusedXMLParser

from sizing.core.errors import InputError
from sizing.meters.limits import MOST_ROWS, MOST_TEXT_ROWS, MOST_XML_DEPTH, check_limit, refuse_over

_RESOURCES = ("UsagePoint", "MeterReading", "ReadingType", "IntervalBlock", "LocalTimeParameters")
_DECLARATION = re.compile(rb"\s*(<\?xml[^>]*>)?")
_CHUNK_BYTES = 1 << 16
_MOST_QUIET_BYTES = 4_000_000
_MOST_FIELDS = 100
_LONGEST_TEXT = 500


@dataclass
class Entry:
    kind: str = ""
    links: dict[str, list[str]] = field(default_factory=dict)
    fields: dict[str, str] = field(default_factory=dict)
    readings: "array[float]" = field(default_factory=lambda: array("d"))
    """Start, duration, value and line of each reading in turn."""

    def link(self, relation: str) -> str:
        return self.links.get(relation, [""])[0]


class _Gatherer:
    def __init__(self) -> None:
        self.entries: list[Entry] = []
        self.elements = 0
        self.parser = DefusedXMLParser(target=self, forbid_dtd=True)
        self._entry, self._depth, self._text, self._readings = Entry(), 0, "", 0
        self._reading: dict[str, str] | None = None

    def start(self, tag: str, attributes: dict[str, str]) -> None:
        name = tag.rpartition("}")[2]
        self._depth, self._text = self._depth + 1, ""
        self.elements += 1
        if self._depth > MOST_XML_DEPTH:
            refuse_over(MOST_XML_DEPTH, "levels of XML nesting", "upload the file as it was downloaded")
        if name == "IntervalReading":
            self._reading = {}
        elif name == "entry":
            self._entry = Entry()
        elif name == "link" and len(self._entry.links) < _MOST_FIELDS:
            links = self._entry.links.setdefault(attributes.get("rel", "")[:20], [])
            links += [attributes.get("href", "")[:_LONGEST_TEXT].rstrip("/")] * (len(links) < _MOST_FIELDS)
        elif name in _RESOURCES and name != self._entry.kind:
            self._entry = Entry(name, self._entry.links)
            self.entries.append(self._entry)
            check_limit(len(self.entries), MOST_TEXT_ROWS, "XML entries")

    def data(self, text: str) -> None:
        self._text = (self._text + text).lstrip()[:_LONGEST_TEXT]

    def end(self, tag: str) -> None:
        name = tag.rpartition("}")[2]
        self._depth -= 1
        if self._reading is None:
            if self._text and self._entry.kind and len(self._entry.fields) < _MOST_FIELDS:
                self._entry.fields.setdefault(name, self._text.strip())
        elif name == "IntervalReading":
            self._add_reading(self._reading)
            self._reading = None
        elif name in ("start", "duration", "value"):
            self._reading[name] = self._text
        self._text = ""

    def _add_reading(self, reading: dict[str, str]) -> None:
        line = self.parser.parser.CurrentLineNumber
        try:
            numbers = (
                float(reading["start"]),
                float(reading.get("duration") or 0),
                float(reading.get("value") or "nan"),
            )
        except (KeyError, ValueError):
            raise InputError(
                "file", f"line {line}: a reading lacks its start or is not a number; download the file again"
            ) from None
        self._entry.readings.extend((*numbers, line))
        self._readings += 1
        check_limit(self._readings, MOST_ROWS, "rows")

    def close(self) -> None:
        """The parser calls this at the end."""


def read_entries(content: bytes) -> list[Entry]:
    gatherer = _Gatherer()
    declaration = _DECLARATION.match(content)  # the text is UTF-8 by now, whatever it declares
    first = declaration.end() if declaration else 0
    quiet_bytes = 0
    try:
        for at in range(first, len(content), _CHUNK_BYTES):
            elements = gatherer.elements
            gatherer.parser.feed(content[at : at + _CHUNK_BYTES])
            quiet_bytes = (quiet_bytes + _CHUNK_BYTES) * (gatherer.elements == elements)
            check_limit(quiet_bytes, _MOST_QUIET_BYTES, "bytes in one XML element", "download the file again")
        gatherer.parser.close()
    except DefusedXmlException:
        raise InputError(
            "file", "XML with a DOCTYPE is not read; upload Green Button XML, CSV or xlsx, not a web page"
        ) from None
    except ParseError as error:
        raise InputError(
            "file", f"line {error.position[0]}: the XML is damaged or cut short; download it again"
        ) from None
    return gatherer.entries

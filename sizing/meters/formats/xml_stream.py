"""Stream XML past a reader, with no entities and within the limits."""

import re
from xml.etree.ElementTree import ParseError

from defusedxml import DefusedXmlException
from defusedxml.ElementTree import DefusedXMLParser

from sizing.core.messages import refusal
from sizing.meters.limits import MOST_XML_DEPTH, check_limit, refuse_over
from sizing.meters.refusals import damaged

LONGEST_TEXT = 500
_DECLARATION = re.compile(rb"\s*(<\?xml[^>]*>)?")
_CHUNK_BYTES = 1 << 16
_MOST_QUIET_BYTES = 4_000_000


class XmlReader:
    """Subclasses are told of each element as it opens and closes, by its name less any namespace."""

    def __init__(self) -> None:
        self._parser = DefusedXMLParser(target=self, forbid_dtd=True)
        self._elements, self._depth, self._text = 0, 0, ""

    def opened(self, name: str, attributes: dict[str, str]) -> None:
        raise NotImplementedError

    def closed(self, name: str, text: str) -> None:
        raise NotImplementedError

    @property
    def line(self) -> int:
        return int(self._parser.parser.CurrentLineNumber)

    def read(self, content: bytes) -> None:
        declaration = _DECLARATION.match(content)  # the text is UTF-8 by now, whatever it declares
        quiet_bytes = 0
        try:
            for at in range(declaration.end() if declaration else 0, len(content), _CHUNK_BYTES):
                elements = self._elements
                self._parser.feed(content[at : at + _CHUNK_BYTES])
                quiet_bytes = (quiet_bytes + _CHUNK_BYTES) * (self._elements == elements)
                check_limit(
                    quiet_bytes, _MOST_QUIET_BYTES, "bytes in one XML element", "download the file again"
                )
            self._parser.close()
        except DefusedXmlException:
            raise refusal(
                "file",
                "xml_doctype",
                "XML with a DOCTYPE is not read; upload Green Button XML, CSV or xlsx, not a web page",
            ) from None
        except ParseError as error:
            raise damaged("the XML is damaged or cut short", error.position[0]) from None

    # The parser calls the rest.

    def start(self, tag: str, attributes: dict[str, str]) -> None:
        self._depth, self._text = self._depth + 1, ""
        self._elements += 1
        if self._depth > MOST_XML_DEPTH:
            refuse_over(MOST_XML_DEPTH, "levels of XML nesting", "upload the file as it was downloaded")
        self.opened(tag.rpartition("}")[2], attributes)

    def data(self, text: str) -> None:
        self._text = (self._text + text).lstrip()[:LONGEST_TEXT]

    def end(self, tag: str) -> None:
        self._depth -= 1
        self.closed(tag.rpartition("}")[2], self._text.rstrip())
        self._text = ""

    def close(self) -> None:
        """The document has ended."""

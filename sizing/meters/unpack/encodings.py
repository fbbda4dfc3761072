"""Convert text in any encoding to UTF-8 with plain spaces and line ends."""

import codecs
import io
import re

from sizing.core.messages import refusal
from sizing.meters.refusals import NotMeterDataError

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_OTHER_KINDS = {
    b"%PDF": "a PDF",
    b"\x89PNG": "a picture",
    b"\xff\xd8\xff": "a picture",
    b"7z\xbc\xaf": "a 7z archive",
    b"Rar!": "a RAR archive",
}
_PLAIN_FORMS = {"\ufeff": "", "\u00a0": " ", "\u202f": " ", "\u2009": " ", "\u2212": "-", "\u2013": "-"}
_CHUNK_BYTES = 1 << 20
_FENCE = re.compile(rb"\A\s*```\w*|```\s*\Z")
_QUOTED_LINE = re.compile(rb'^"((?:[^"\n]++|"")*+)"\r?$', re.MULTILINE)
# Solar-Log keeps its readings as lines of a script: m[mi++]="14.03.25 11:20:00|1784;1951"
_SCRIPT_LINE = re.compile(rb'^\w{1,4}\[\w{1,4}\+\+\]="([^"\n]*)"', re.MULTILINE)
_TAIL_BYTES = 1 << 15
_STRAY_BYTES = "meter-cp1252"
# Two kana or common kanji in a row. Their first bytes are punctuation in the Latin code pages.
_JAPANESE_WORD = re.compile(rb"(?:[\x81-\x98][\x40-\x7e\x80-\xfc]){2}")
# Polish and Czech letters where no western language has the same byte: ł and ż within a word, ść, ě before a
# letter, ř after t or p, ý, and a capital Č.
_CENTRAL_EUROPEAN = re.compile(
    rb"[A-Za-z](?:[\xb3\xb9\xbf\x9f\xec][a-z]|\x9c[\xe6c]|\xfd)|[a-ln-z]{2}[\xb3\xb9]|[tpTP]\xf8[ei\xed]|\xc8[ai\xe1]"
)


# A no-break space beside a digit, where Windows has a capital Ê.
_MAC_SPACE = re.compile(rb"\d\xca[-\d]|-\xca\d")


def _as_cp1252(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeDecodeError)
    return error.object[error.start : error.end].decode("cp1252", "replace"), error.end


codecs.register_error(_STRAY_BYTES, _as_cp1252)


def as_utf8(content: bytes) -> tuple[bytes, str]:
    """The text, and the encoding it was in."""
    for magic, kind in _OTHER_KINDS.items():
        if content.startswith(magic):
            raise refusal(
                "file",
                "wrong_kind_of_file",
                "this is {file_kind}; upload the readings as CSV, xlsx, XML or zip",
                kind=NotMeterDataError,
                file_kind=kind,
            )
    encoding = _encoding(content)
    if encoding != "utf-8" or not content.isascii():
        decoder = codecs.getincrementaldecoder(encoding)(_STRAY_BYTES if encoding == "utf-8" else "replace")
        chunks = (content[at : at + _CHUNK_BYTES] for at in range(0, len(content), _CHUNK_BYTES))
        content = b"".join(_plain(decoder.decode(chunk)) for chunk in chunks)
    if b"```" in content[:20]:
        content = _FENCE.sub(b"", content[:20]) + content[20:].rstrip().removesuffix(b"```")
    return content, encoding


def unquoted_lines(content: bytes) -> bytes:
    """A spreadsheet that expects another separator holds each line in one cell, and saves it in quotes."""
    if _SCRIPT_LINE.match(content):
        return _SCRIPT_LINE.sub(rb"\1", content).replace(b"|", b";")
    tail = content[-_TAIL_BYTES:].strip()
    if len(_QUOTED_LINE.findall(tail)) <= (tail.count(b"\n") + 1) / 2:
        return content
    lines = bytearray()
    for line in io.BytesIO(content):
        match = _QUOTED_LINE.match(line)
        lines += match[1].replace(b'""', b'"') + b"\n" if match else line
    return bytes(lines)


def _plain(text: str) -> bytes:
    for odd, plain in _PLAIN_FORMS.items():
        text = text.replace(odd, plain)
    return text.encode(errors="replace")


def _encoding(content: bytes) -> str:
    for mark, encoding in _MARKS:
        if content.startswith(mark):
            return encoding
    head = content[:65536]
    for first, encoding in ((1, "utf-16-le"), (0, "utf-16-be")):
        if head[first::2].count(0) > len(head) / 3:
            return encoding
    decoded = head.decode(errors="replace")
    strays = decoded.count("\ufffd")
    sound = len(decoded) - len(decoded.encode("ascii", "ignore")) - strays
    if content.startswith(codecs.BOM_UTF8) or not strays:
        return "utf-8"
    if _is_shift_jis(head) and 4 * strays > sound:  # its pairs of bytes are often sound UTF-8 by chance
        return "cp932"
    if strays <= sound:
        return "utf-8"
    if _MAC_SPACE.search(head):
        return "mac_roman"
    return "cp1250" if _CENTRAL_EUROPEAN.search(head) else "cp1252"


def _is_shift_jis(head: bytes) -> bool:
    try:
        codecs.getincrementaldecoder("cp932")().decode(head)
    except UnicodeDecodeError:
        return False
    return bool(_JAPANESE_WORD.search(head))

"""Bytes to text, for files that do not say how they were saved."""

from __future__ import annotations

import codecs

# UTF-32's little-endian mark begins with UTF-16's, so it is tried first.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32-le"),
    (codecs.BOM_UTF32_BE, "utf-32-be"),
    (codecs.BOM_UTF16_LE, "utf-16-le"),
    (codecs.BOM_UTF16_BE, "utf-16-be"),
)
# Which of every four bytes are zero when the text is mostly ASCII.
_ZERO_PATTERNS = {
    (False, True, False, True): "utf-16-le",
    (True, False, True, False): "utf-16-be",
    (False, True, True, True): "utf-32-le",
    (True, True, True, False): "utf-32-be",
}
_WINDOWS_1252 = {b: bytes([b]).decode("cp1252", "replace") for b in range(0x80, 0x100)}
_ASCII = bytes(range(0x80))
# Ctrl-Z ends a DOS file, and stays in the middle when such files are joined.
_LINE_ENDS = "\r\x1a\x85\u2028\u2029"


def decode(data: bytes) -> str:
    r"""Return the text of a file, with "\n" line ends and no byte-order marks. It never fails.

    UTF-16 and UTF-32 are recognised with or without a mark. Anything else is UTF-8, and each byte
    that cannot be is Windows-1252, so a file pasted together from both reads correctly.
    """
    encoding = _wide_encoding(data)
    if encoding:
        return tidy(data.decode(encoding, "replace"))
    try:
        return tidy(data.decode("utf-8"))
    except UnicodeDecodeError:
        text = data.decode("utf-8", "surrogateescape")  # a bad byte is U+DC00 plus the byte
    for byte in set(data.translate(None, _ASCII)):
        text = text.replace(chr(0xDC00 + byte), _WINDOWS_1252[byte])
    return tidy(text)


def tidy(text: str) -> str:
    r"""Make every line end "\n", and drop byte-order marks and NUL padding."""
    if "\r" in text:  # the longest end goes first, as one that cannot pair with a CR before it
        text = text.replace("\r\r\n", "\x1a").replace("\r\n", "\n")
    for end in _LINE_ENDS:
        text = text.replace(end, "\n")
    return text.replace("\ufeff", "").replace("\0", "")


def _wide_encoding(data: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    lanes = [data[k:65536:4] for k in range(4)]
    first, second, third, fourth = (4 * lane.count(0) > len(lane) for lane in lanes)
    return _ZERO_PATTERNS.get((first, second, third, fourth))

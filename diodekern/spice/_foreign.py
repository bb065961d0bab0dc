"""Text that is not SPICE: what is encrypted, and other simulators' formats.

Each such stretch is replaced by one marker line, so that whatever it lies in can be refused. The
number of lines is kept.
"""

from __future__ import annotations

import re

UNREADABLE = ".unreadable"  # the marker's keyword; its text is the cause

# Whom a stretch is encrypted for, and how its first and last lines open. None is the file's end.
_STRETCHES = (
    ("LTspice", r"\*[ \t]*ltspice encrypted file|<binary file>", None),
    ("PSpice", r"\$cdnencstart", r"\$cdnencfinish"),
    ("SIMetrix", r"\?@@\W*start", r"\?@@\W*end"),
    ("SIMetrix", r"\?(?:@@|##)", r"(?!\?(?:@@|##))"),
    ("HSPICE", r"\.prot(?:ect)?[ \t]+(?:custom|freelib|[a-z]*des|aes)", r"\.unprot"),
    ("Spectre", r"(?://|`|\*)[ \t]*pragma protect begin_protected", r".*end_protected"),
)
_OPENING = re.compile(
    "|".join(rf"^[ \t]*({opening})" for _, opening, _ in _STRETCHES), re.IGNORECASE | re.MULTILINE
)
_SPECTRE = re.compile(
    r"^[ \t]*simulator[ \t]+lang[ \t]*=[ \t]*spectre.*?(?=^[ \t]*(?:\.[a-z]|simulator\b)|\Z)",
    re.IGNORECASE | re.MULTILINE | re.DOTALL,
)
# Any text that those two patterns match has one of these, which are far quicker to look for.
_TRACES = (b"encrypted", b"<b", b"$cdnenc", b"?@@", b"?##", b".prot", b"pragma protect")
_SPECTRE_TRACE = re.compile(rb"mulator[ \t]+lang")
_QUCS = re.compile(r"\s*<Qucs (?:Library|Schematic)")
_QUCS_SPICE = re.compile(r"<Spice>(.*?)(?:</Spice>|\Z)", re.DOTALL)


def folded(text: str) -> bytes:
    """Return a byte for each character, in lower case. What is not ASCII is a question mark."""
    return text.encode("ascii", "replace").lower()


def mask(text: str) -> str:
    """Return the text with a marker in place of each stretch that cannot be read."""
    if _QUCS.match(text):
        pieces = _QUCS_SPICE.split(text)
        pieces[::2] = ["\n" * piece.count("\n") for piece in pieces[::2]]
        cause = "Qucs's own format is not read, only what a library holds between <Spice> tags"
        text = f"{UNREADABLE} {cause} " + "".join(pieces)
    plain = folded(text)
    if _SPECTRE_TRACE.search(plain):
        text = _SPECTRE.sub(_without_spectre, text)
    if not any(trace in plain for trace in _TRACES if trace[0] in plain):
        return text
    kept, done = [], 0
    while found := _OPENING.search(text, done):
        simulator, _, closing = _STRETCHES[(found.lastindex or 1) - 1]
        cause = f"it is encrypted for {simulator}, and cannot be read"
        end = len(text)
        if closing is not None:
            # A closing that matches nothing marks the first line after the stretch.
            pattern = rf"\n[ \t]*(?![ \t])({closing})"
            last = re.compile(pattern, re.IGNORECASE).search(text, found.end())
            if last is not None:
                end = (text.find("\n", last.end()) + 1 or end + 1) - 1 if last[1] else last.start()
        breaks = "\n" * text.count("\n", found.start(), end)
        kept += [text[done : found.start()], f"{UNREADABLE} {cause}", breaks]
        done = end
    return "".join([*kept, text[done:]])


def _without_spectre(found: re.Match[str]) -> str:
    return f"{UNREADABLE} Spectre's language is not read" + "\n" * found[0].count("\n")

"""Text to statements: comments are dropped and continuation lines joined."""

from __future__ import annotations

import re
from typing import NamedTuple

from .._cards.writing import HINT
from ._foreign import mask
from ._problems import Problem, place

KEYWORD = r"\.[a-zA-Z_]+"
_KEYWORD = re.compile(KEYWORD)
# What word processors, web pages and a second encoding do to a card that passes through them.
_TYPOGRAPHY = {
    **dict.fromkeys("\u2010\u2011\u2012\u2013\u2212", "-"),
    **dict.fromkeys("\u2018\u2019", "'"),
    **dict.fromkeys("\u201c\u201d", '"'),
    **dict.fromkeys("\u200b\xad", ""),
    "\xc2\xb5": "\xb5",
    **dict.fromkeys(("\xc2\xb0", "\xba"), "\xb0"),
    "\u2103": "\xb0C",
}
_TYPESET = re.compile("|".join(_TYPOGRAPHY))
# A dollar sign opens a comment, but it also begins PSpice's node names and variables in paths.
_COMMENT = r'"[^"]*"|(;|(?<!\S)//|{})'
_COMMENTS = {
    **dict.fromkeys((".model", ".param"), re.compile(_COMMENT.format(r"\$(?!\w*\s+[dD]\s*\()"))),
    **dict.fromkeys((".include", ".lib"), re.compile(_COMMENT.format(r"\$(?![\w{]+}?/)"))),
}
_OTHER_COMMENT = re.compile(_COMMENT.format(r"(?<!\S)\$(?![gndGND]_|[nN]?[0-9])"))
_REST_OF_CARD = re.compile(r"\(?\s*[a-zA-Z_]\w*\s*=|[()]$")
_SYNONYMS = {
    ".params": ".param", ".parameter": ".param", ".parameters": ".param", ".function": ".func",
    ".opt": ".option", ".options": ".option", ".inc": ".include", ".incl": ".include",
    ".macro": ".subckt", ".eom": ".ends", ".elif": ".elseif", ".library": ".lib",
}  # fmt: skip


class Statement(NamedTuple):
    """One logical line."""

    file: str
    lines: list[int]  # the number of each physical line
    keyword: str  # such as ".model", in lower case; empty for an element line or prose
    texts: list[str]  # the text of each physical line, without the keyword or the plus sign
    hint: str = ""

    @property
    def text(self) -> str:
        return "\n".join(self.texts)

    @property
    def where(self) -> str:
        return place(self.file, self.lines[0])

    def problem(self, cause: str, name: str | None = None) -> Problem:
        return Problem(self.file, self.lines[0], cause, name)


def readable(text: str) -> str:
    """Return a text in plain characters, with a marker in place of whatever is not SPICE."""
    if any(typeset in text for typeset in _TYPOGRAPHY if typeset[0] in text):
        text = _TYPESET.sub(lambda match: _TYPOGRAPHY[match[0]], text)
    return mask(text)


def keyword_of(written: str) -> str:
    return _SYNONYMS.get(written.lower(), written.lower())


def split_statements(text: str, file: str, first: int, problems: list[Problem]) -> list[Statement]:
    """Return the statements of a `readable` text, whose first line has the number `first`."""
    statements: list[Statement] = []
    last = Statement(file, [], "", [])
    hint, carried, in_script = "", False, False
    for number, line in enumerate(text.split("\n"), first):
        line = line.strip()
        if not line or line[0] in "*#":
            if line[: len(HINT)].lower() == HINT:
                hint = line[len(HINT) :]
            continue
        match = _KEYWORD.match(line) if line[0] == "." else None
        keyword = keyword_of(match[0]) if match else ""
        if in_script or keyword == ".control":  # ngspice's commands, which are no netlist
            in_script = keyword != ".endc"
            continue
        continues = line[0] == "+" or (carried and not keyword)
        line = line[match.end() :] if match else line.removeprefix("+")
        if ";" in line or "$" in line or "//" in line:
            line = _without_comment(line, last.keyword if continues else keyword)
            if not (line or keyword):
                continue
        carried = line.endswith("\\")
        in_card = last.keyword == ".model" and not last.texts[-1].endswith(")")
        if in_card and not (continues or keyword) and _REST_OF_CARD.match(line):
            continues = True
            problems.append(Problem(file, number, "no + opens this line; read as part of the card"))
        if not (continues and statements):
            last = Statement(file, [], keyword, [], hint)
            statements.append(last)
            hint = ""
        last.lines.append(number)
        last.texts.append(line.rstrip("\\"))
    if in_script:
        problems.append(Problem(file, number, ".control has no .endc, so what follows is not read"))
    return statements


def _without_comment(line: str, keyword: str) -> str:
    for match in _COMMENTS.get(keyword, _OTHER_COMMENT).finditer(line):
        if match[1]:
            return line[: match.start()].rstrip()
    return line

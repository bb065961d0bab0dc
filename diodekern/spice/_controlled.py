"""Controlled sources: B lines, and E, F, G and H with a gain, VALUE, TABLE or POLY."""

from __future__ import annotations

import re
from collections.abc import Sequence
from itertools import chain, combinations_with_replacement, count, pairwise

from .._circuits.branches import Branch
from .._text.limits import quote
from .._text.rules import rules_of
from .._text.terms import Law, Term
from ._behaviour import Behaviour, across, through
from ._elements import SUM_IN_BRACES, Element
from ._laplace import filtered, ratio_of
from ._words import split_list

_KIND = re.compile(r"(?:vcvs|vccs|cccs|ccvs)\s+", re.IGNORECASE)  # HSPICE's optional keyword
_VALUE = re.compile(r"(?:value|vol|cur)\s*(?:=|(?=[{('\"]))", re.IGNORECASE)
_TABLE = re.compile(r"table\s*=?\s*(?=[{('\"]|[vi]\s*\()", re.IGNORECASE)
_LAPLACE = re.compile(r"laplace(?=[\s{('\"])\s*(?![\s=])", re.IGNORECASE)
_FILTER = re.compile(r"(?<![\w(,])(freq|chebyshev)\s*[={(]", re.IGNORECASE)
_KEYWORD = re.compile(r"(?<![\w.])([a-z]\w*)\s*=(?!=)", re.IGNORECASE)
_NO_JACOBIAN = re.compile(r"\snojacob\b", re.IGNORECASE)
_FILTERING = ("laplace", "window", "nfft", "mtol")  # all but the first steer LTspice's convolution
_HINTS = ("ic", "tripdv", "tripdt", "noisy")  # for a simulator, and no part of the device


def b_source(e: Element) -> list[Branch | Behaviour]:
    """Read ``I=``, ``V=`` or LTspice's ``R=``."""
    stray, e.keywords = _split(e, _NO_JACOBIAN.sub(" ", e.tail))
    given = [key for key in "ivr" if key in e.keywords]
    e.allow(*"ivr", "m", "rpar", "cpar", "tc1", "tc2", "temp", "dtemp", *_FILTERING, *_HINTS)
    if stray or len(given) != 1:
        raise e.refusal("it needs two nodes, and one of I=, V= and R=")
    rules = e.rules if e.rules.has_b_sources else rules_of("ltspice", is_guess=True)
    law = e.scaled(_after_keyword(e, e.law(e.keywords[given[0]], rules)), e.temperature_factor())
    if given == ["r"]:
        return [resistor(e, law)]
    return [Behaviour("B" if given == ["i"] else "U", e.key, e.nodes, law)]


def resistor(e: Element, ohms: Law) -> Branch | Behaviour:
    if not isinstance(ohms, Term):
        return Branch("R", e.key, e.nodes, ohms)
    current = e.plain("v/(r + 1e-32*(r == 0))", v=across(*e.nodes), r=ohms)
    return Behaviour("B", e.key, e.nodes, current)


def controlled(e: Element) -> list[Branch | Behaviour]:
    """Read an E, F, G or H line."""
    letter = "B" if e.letter in "FG" else "U"
    tail = e.tail[kind.end() :] if (kind := _KIND.match(e.tail)) else e.tail
    if marked := _VALUE.match(tail):
        text, e.keywords = _split(e, tail[marked.end() :])
        law = e.law(text)
    elif marked := _TABLE.match(tail):
        text, e.keywords = _split(e, tail[marked.end() :])
        first, *points = split_list(text, first_is_whole=True)
        law = table_of(e, e.law(first), points)
    elif marked := _LAPLACE.match(tail):
        text, e.keywords = _split(e, tail[marked.end() :])
        law = _laplace(e, text)
    else:
        tail = re.sub(r"(?i)\b(?:table|tbl)\s*(?:=|(?=\())", "table ", tail)
        text, e.keywords = _split(e, re.sub(r"(?i)\blaplace\s*(?=[{(])", "laplace=", tail))
        if e.letter == "G" and not text and "q" in e.keywords:
            letter, law = "Q", e.law(e.keywords.pop("q"))
        else:
            found = _by_inputs(e, text)
            if isinstance(found, list):
                return found
            law = found
    e.allow("m", "scale", "min", "max", "tc1", "tc2", *_FILTERING, *_HINTS)
    law = e.scaled(_after_keyword(e, law), e.number("scale", 1.0) * e.temperature_factor())
    for key, bound in ("min", "max(x, y)"), ("max", "min(x, y)"):
        if key in e.keywords:
            law = e.plain(bound, x=law, y=e.number(key, 0.0))
    return [Behaviour(letter, e.key, e.nodes, law)]


def _after_keyword(e: Element, law: Law) -> Law:
    """Apply LTspice's ``LAPLACE=response``, if the line has it."""
    text = e.keywords.get("laplace")
    return law if text is None else filtered(e, law, ratio_of(e, text))


def _laplace(e: Element, text: str) -> Law:
    """Read PSpice's ``{input} = {response}``, or HSPICE's ``node node n0 n1 ... / d0 d1 ...``."""
    if re.match(r"(?i)[{('\"]|[vi]\s*\(", text):
        first = split_list(text, first_is_whole=True)[0]
        return filtered(e, e.law(first), ratio_of(e, text[len(first) :].lstrip("= \t\n")))
    words = split_list(re.sub(r"(\{[^{}]*\}|'[^']*')|/", lambda m: m[1] or " / ", text))
    if e.letter not in "EG" or words[3:-1].count("/") != 1:
        raise e.refusal("its LAPLACE needs an input and a response")
    bar = words.index("/", 3)
    above, below = ([e.value(x) for x in part] for part in (words[2:bar], words[bar + 1 :]))
    return filtered(e, across(words[0].lower(), words[1].lower()), (above, below))


def _split(e: Element, text: str) -> tuple[str, dict[str, str]]:
    """Return what comes before the first keyword, and each keyword's text up to the next."""
    if found := _FILTER.search(text):
        raise e.refusal(f"{found[1].upper()}, a response in frequency, is not modelled")
    before, *rest = (piece.strip(", \t\n") for piece in _KEYWORD.split(text))
    return before, {key.lower(): value for key, value in zip(rest[::2], rest[1::2], strict=True)}


def _by_inputs(e: Element, text: str) -> list[Branch | Behaviour] | Law:
    """Read ``[POLY(n) | PWL(1)] inputs numbers``. A linear source stays a list of linear ones."""
    width = 2 if e.letter in "EG" else 1  # an input is a pair of nodes, or an element
    shape = re.match(r"(?i)(poly|pwl)[\s(]+([0-9]{1,4})\b", text)
    kind, size = (shape[1].lower(), int(shape[2])) if shape else ("", 1)
    words = split_list(text[shape.end() if shape else 0 :])
    names, texts = [word.lower() for word in words[: width * size]], words[width * size :]
    if "laplace" in e.keywords and len(words) == width:
        texts = ["1"]
        text += " 1"
    if not texts or not size:
        raise e.refusal("it needs its inputs and a gain, or a VALUE, TABLE or POLY")
    groups = [names[k : k + width] for k in range(0, len(names), width)]
    inputs = [across(*group) if width == 2 else through(*group) for group in groups]
    if kind == "pwl" and size == 1:
        return table_of(e, inputs[0], texts)
    if not kind and texts[0].lower() == "table":
        return table_of(e, inputs[0], texts[1:])
    if not kind:  # a gain, which may be an expression with blanks; or SPICE2's bare polynomial
        texts = e.words_after(text, width)
        if len(texts) > 1 and texts[1][0] in "+-" and e.value(texts[0]):
            e.doubt(f"{texts[0]} is read as an offset, and {texts[1]} as the gain; {SUM_IN_BRACES}")
        if len(texts) == 1:
            texts = ["0", *texts]
    if len(texts) < 2 or kind == "pwl":
        raise e.refusal(f"simulators differ over what {quote(text)} means")

    offset, *gains = (e.value(text) for text in texts)
    if any(gains[size:]) or e.keywords.keys() - {"m"}:
        return _polynomial(offset, gains, inputs)
    terms: list[Branch | Behaviour] = []
    for k, (gain, group) in enumerate(zip(gains, groups, strict=False)):
        term = Branch(e.letter, f"{e.key} input {k + 1}" if k else e.key, e.nodes, gain)
        terms.append(
            term._replace(nodes=(*e.nodes, *group))
            if width == 2
            else term._replace(sensed=group[0])
        )
    if offset:
        terms.append(Branch("I" if e.letter in "FG" else "V", f"{e.key} offset", e.nodes, offset))
    return terms


def _polynomial(offset: float, gains: Sequence[float], inputs: Sequence[Term]) -> Law:
    """Sum the terms in SPICE2's order: 1, a, b, aa, ab, bb, aaa and so on."""
    indices = range(len(inputs))
    powers = chain.from_iterable(combinations_with_replacement(indices, n) for n in count(1))
    products: dict[tuple[int, ...], Term] = {(k,): inputs[k] for k in indices}
    total: Law = offset
    for gain, power in zip(gains, powers, strict=False):
        if power not in products:
            products[power] = Term("*", (products[power[:-1]], inputs[power[-1]]))
        if gain:
            total = Term("+", (total, Term("*", (gain, products[power]))))
    return total


def table_of(e: Element, x: Law, texts: Sequence[str]) -> Law:
    """Interpolate between points. Where the dialect rounds the corners, a parabola does so."""
    numbers = [e.value(text) for text in texts]
    if not numbers or len(numbers) % 2:
        raise e.refusal("its table needs pairs of numbers")
    points = sorted(zip(numbers[::2], numbers[1::2], strict=True), key=lambda point: point[0])
    arguments = {f"p{k}": number for k, number in enumerate(chain(*points))}
    law = e.plain(f"table(x, {', '.join(arguments)})", x=x, **arguments)
    sides = [(x1 - x0, y1 - y0) for (x0, y0), (x1, y1) in pairwise(points)]
    sides = [(sides[0][0], 0.0), *sides, (sides[-1][0], 0.0)] if sides else []
    for (corner, _), ((run0, rise0), (run1, rise1)) in zip(points, pairwise(sides), strict=False):
        if reach := e.rules.table_rounding * min(run0, run1):
            bend = (rise1 / run1 - rise0 / run0) / (4 * reach)
            law = e.plain("y + b*sqr(uramp(d - abs(x - c)))", y=law, b=bend, d=reach, x=x, c=corner)
    return law

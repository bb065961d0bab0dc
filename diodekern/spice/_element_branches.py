"""What one element line of a subcircuit means, as branches with the line's own node names."""

from __future__ import annotations

from typing import TypeAlias

from .._circuits.branches import Branch, diode_branches
from .._circuits.stateful import require_heatable
from .._errors import ParameterError, warn
from .._text.numbers import split_number
from .._text.terms import Term
from ._behaviour import Behaviour, across, branches_of, through
from ._bipolar import bipolar
from ._controlled import b_source, controlled, resistor
from ._elements import NOMINAL, SUM_IN_BRACES, Element
from ._jfet import jfet
from ._mosfets import mosfet
from ._switches import switch
from ._waveforms import source

_Pieces: TypeAlias = list[Branch | Behaviour]

LETTERS = frozenset("ABCDEFGHIJKLMQRSVWX")
TRANSISTORS = {"J": jfet, "M": mosfet, "Q": bipolar}
# With m copies of a subcircuit in parallel, an element's value is multiplied by m to this power.
# F and H sense the current of all the copies together, and a diode has its own m.
_PARALLEL = {"R": -1, "L": -1, "H": -1, "C": 1, "I": 1, "G": 1, "V": 0, "E": 0, "F": 0}
_PARALLEL |= {"D": 0, "N": 0, "T": 0}
_SMALLEST_TC, _LARGEST_TC = 1e-7, 0.1  # per kelvin: below a foil's, and above a thermistor's
_STORED = {"C": "q", "L": "flux"}  # the keyword that gives what the element stores


def read_line(e: Element, m: float, gmin: float | None) -> list[Branch]:
    """Return the branches of any line but an X or a K line, for `m` copies in parallel."""
    if len(e.nodes) < 2:
        raise e.refusal("it needs two nodes")
    if e.letter == "A" and (kind := e.code_model()) not in (None, "SIDIODE", "D"):
        raise e.refusal(f"the code model {kind} is not modelled")
    if e.letter in "AD":
        return _diode(e, m, gmin)
    copies = e.number("m", 1.0)
    if not copies > 0:
        raise e.refusal(f"m = {copies:g}, but it must be > 0")
    if not all(1e-100 < number < 1e100 for number in (m, copies)):
        raise e.refusal("its number in parallel must lie between 1e-100 and 1e100")

    if e.letter in TRANSISTORS:
        m, copies = m * copies, 1.0  # it senses no current but its own
        pieces = TRANSISTORS[e.letter](e, m, gmin)
    else:
        pieces = _READERS[e.letter](e)
    if e.letter in "EHVRLC":
        chained = [piece for piece in pieces if piece.letter != "T"] + _parasitics(
            e, "rser", "lser"
        )
        pieces = _in_series(chained) + [piece for piece in pieces if piece.letter == "T"]
    branches: list[Branch] = []
    for piece in pieces + _parasitics(e, "rpar", "cpar"):
        # The line's own copies each sense the whole of another element's current.
        if isinstance(piece, Behaviour):
            law = piece.law if piece.letter == "U" else e.scaled(piece.law, copies)
            branches += branches_of(piece._replace(law=law), m)
        else:
            own = {"F": copies, "H": 1.0}.get(piece.letter, copies ** _PARALLEL[piece.letter])
            branches.append(piece._replace(value=piece.value * own * m ** _PARALLEL[piece.letter]))
    return branches


def _parasitics(e: Element, *keys: str) -> _Pieces:
    """Return LTspice's. A parallel resistance of zero is none."""
    values = {key: e.number(key, 0.0) for key in keys}
    return [
        Branch(key[0].upper(), f"{e.key} {key}", e.nodes, x, temp=e.temperatures({})[0])
        for key, x in values.items()
        if x
    ]


def _in_series(pieces: _Pieces) -> _Pieces:
    """Chain parts that all name the same two ends."""
    plus, minus = pieces[0].nodes[:2]
    joints = [plus, *(f"before {b.name}" for b in pieces[1:]), minus]
    return [b._replace(nodes=(*joints[k : k + 2], *b.nodes[2:])) for k, b in enumerate(pieces)]


def _diode(e: Element, m: float, gmin: float | None) -> list[Branch]:
    thermal, is_flagged = e.take_thermal()
    model, given = e.diode()
    needs = {"a third node": thermal, "the flag THERMAL": is_flagged}
    needs["RTH0 on its card"] = model.params.get("RTH0")
    if (thermal or is_flagged) and not all(needs.values()):
        lacking = " and ".join(name for name, has in needs.items() if not has)
        warn(f"{e.where}: {e.name} does not heat itself, as in ngspice, since it lacks {lacking}")
        thermal = ()
    keywords = {**given, "m": m * given.get("m", 1.0)} | ({} if gmin is None else {"gmin": gmin})
    stacked = keywords.pop("n", 1.0)  # LTspice's number in series
    if not stacked > 0:
        raise e.refusal(f"n = {stacked:g}, but it must be > 0")
    try:
        diode = model.instance(**keywords)
        if thermal:
            require_heatable(diode)
    except ParameterError as error:
        raise ParameterError(f"{e.where}: {e.name}: {error}") from None
    if stacked == 1:
        return diode_branches(e.key, e.nodes + thermal, diode)
    if thermal:
        raise e.refusal("N= on a diode that heats itself is not modelled")
    # The other n - 1 diodes drop n - 1 times what this one does.
    (anode, cathode), joint = e.nodes, f"{e.key} stack"
    rest = Branch("E", joint, (joint, cathode, anode, joint), stacked - 1)
    return [*diode_branches(e.key, (anode, joint), diode), rest]


def _passive(e: Element) -> _Pieces:
    """Read ``[model] value [model] [tc1 [tc2]]`` and its keywords, at the element's temperature."""
    own, stored = e.letter.lower(), _STORED.get(e.letter, "")
    e.allow(
        own,
        stored,
        "m",
        "tc1",
        "tc2",
        "temp",
        "dtemp",
        "ic",
        "noisy",
        "rser",
        "lser",
        "rpar",
        "cpar",
    )
    if own == "c" and e.keywords.keys() & {"rser", "lser"} and "rpar" in e.keywords:
        raise e.refusal("RPAR= beside RSER= or LSER= is not modelled")
    words = [word for word in e.words if word.lower() != "noiseless"]
    card = _take_card(e, words)
    key = stored if stored in e.keywords else own
    names = [name for name in (key, "tc1", "tc2") if name not in e.keywords]
    if (
        len(words) > len(names)
        or (key in names and not words)
        or (key != own and own in e.keywords)
    ):
        raise e.refusal("it must have one value")
    for name, word in zip(names, words, strict=False):
        if name != key:
            _check_bare_coefficient(e, name, word, e.keywords[key])
        e.keywords[name] = word

    # In what it stores, x is a capacitor's own voltage, or an inductor's own current.
    x = across(*e.nodes) if own == "c" else through(e.key)
    law = e.law(e.keywords[key], x=x) if key == stored else e.law(e.keywords[key])
    law = e.scaled(law, card.get(e.letter, 1.0) * e.temperature_factor(card))
    if own == "r":
        is_quiet = len(e.words) > len([w for w in e.words if w.lower() != "noiseless"])
        piece = resistor(e, law)
        if isinstance(piece, Branch) and not is_quiet and e.number("noisy", 1.0):
            piece = piece._replace(temp=e.temperatures(card)[0])
        return [piece]
    if key == own and not isinstance(law, Term):
        return [Branch(e.letter, e.key, e.nodes, law)]
    if own == "l" and "m" in e.keywords:
        raise e.refusal("M= on an inductance that varies is not modelled")
    if key == own:
        law = e.plain("value*ddt(x)", value=law, x=x)
    elif own == "c":
        return [Behaviour("Q", e.key, e.nodes, law)]
    else:
        law = e.plain("ddt(flux)", flux=law)
    return [Behaviour("B" if own == "c" else "U", e.key, e.nodes, law)]


def _check_bare_coefficient(e: Element, name: str, word: str, value: str) -> None:
    """A word after the value is TC1, then TC2. But in ``100 +200`` it is the rest of the value."""
    size, whole = abs(e.value(word)), split_number(value)
    is_signed, is_large = word[0] in "+-", size > _LARGEST_TC
    is_like_value = whole is not None and 0 < abs(whole[0]) / 100 <= size <= abs(whole[0]) * 100
    if is_signed and (is_large or (is_like_value and name == "tc1" and size < _SMALLEST_TC)):
        raise e.refusal(f"{word} is out of place after the value; {SUM_IN_BRACES}")
    if is_large or (is_signed and is_like_value):
        e.doubt(f"{word} is read as {name.upper()}; {SUM_IN_BRACES}")


def _take_card(e: Element, words: list[str]) -> dict[str, float]:
    """Remove the name of an R, L or C card from `words`, and return that card's parameters."""
    for word in words[:2]:
        found = e.card(word)
        if found is None:
            continue
        words.remove(word)
        kind, card = found
        # R= on PSpice's RES card is a factor, but on an R card it is a default value.
        if e.letter in card and kind not in ("RES", "CAP", "IND"):
            raise e.refusal(f"{e.letter} on the card {word} is not modelled")
        e.allow_on_card(
            word, card, e.letter, "TC1", "TC2", "TCE", "T_ABS", "T_REL_GLOBAL", *NOMINAL
        )
        return card
    return {}


_READERS = {
    **dict.fromkeys("RLC", _passive),
    **dict.fromkeys("VI", source),
    **dict.fromkeys("EFGH", controlled),
    **dict.fromkeys("SW", switch),
    "B": b_source,
}

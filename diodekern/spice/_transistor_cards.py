"""Which transistors' cards hold a junction that we have, and which of their keys bear on it."""

from __future__ import annotations

import re

from .._cards.tables import DRAIN_NAMES, MOS
from .._text.numbers import split_number

MOS_LEVELS = {8.0: "bsim3", 49.0: "bsim3", 53.0: "bsim3", 14.0: "bsim4", 54.0: "bsim4"}
OTHER_LEVEL = re.compile(r"level\s*=\s*(?!0*(?:8|49|53|14|54)\b)[0-9]+[\s,)]", re.IGNORECASE)
VERSION = re.compile(r"""["']?([0-9]\.[0-9])[0-9.]*["']?""")  # 4.6.5 is no number

VDMOS_KINDS = ("VDMOS", "VDMOSN", "VDMOSP")
# The keys of a VDMOS card that are its body diode's, with the names that a diode's card gives them.
_SAME = "IS N TT EG XTI CJO CJ0 VJ M MJ FC BV IBV NBV TBV1 TBV2 TNOM T_MEASURED"
BODY_KEYS = {"RB": "RS", "TRB1": "TRS1", "TRB2": "TRS2"} | {key: key for key in _SAME.split()}
# Where ngspice's body diode starts from other values than its diode.
BODY_DEFAULTS = {"ngspice": {"VJ": 0.8, "IBV": 1e-10, "NBV": 1.0}}
BODY_DEFAULTS["ngspice46"] = BODY_DEFAULTS["ngspice"] | {"CJO": 5e-10}

# A junction's keys that a card's own level may lack: the other BSIM's, and HSPICE's.
_MOS_JUNCTION_KEYS = frozenset({
    *(spelling for row in MOS for spelling in row.spellings.split()),
    *DRAIN_NAMES, *DRAIN_NAMES.values(), "DIOMOD", "JTWEFF",
    "ACM", "IS", "N", "PHP", "CJGATE", "CBD", "CBS", "CTA", "CTP", "TT", "BV", "XJBV",
})  # fmt: skip
# Those that do nothing at 0, as kits often give them.
_UNLESS_ZERO = frozenset({"MTRLMOD", "TLEV", "TLEVC", "EG", "GAP1", "GAP2", "PTA", "PTP", "NDS"})


def bears_on_junction(key: str, value: str) -> bool:
    """Tell whether a key that we lack would change the junction, and not only the channel."""
    if key in _UNLESS_ZERO:
        return split_number(value) != (0, "")
    return key in _MOS_JUNCTION_KEYS

import pytest

import diodekern as dk
from diodekern.macro import RfDiode


@pytest.fixture(scope="session")
def sischka():
    """The composite diode whose values are printed in Sischka's tutorial."""

    def card(**params):
        return dk.JunctionModel({"CJO": 1e-18} | params, dialect="ngspice")

    return RfDiode(
        card(IS=3.007e-15, N=0.9797, BV=10, IBV=1e-6, TT=3.314e-12),
        low=card(IS=9.235e-13, N=1.829),
        saturation=card(IS=4.002e-3, N=0.536),
        reverse=card(IS=4.378e-15, N=24.31),
        reverse_resistance=25e6,
        depletion=card(IS=1e-25, N=2, CJO=1.51e-13, M=0.452, VJ=0.675, FC=0.5),
        depletion_resistance=1.2,
        resistance=2.927,
        inductance=28.68e-12,
        anode_pad=(8.511e-15, 33.76),
        cathode_pad=(9.903e-15, 16.79),
    )

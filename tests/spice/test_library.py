"""What a library's statements mean together."""

import pickle

import pytest
from support import assert_close

import diodekern as dk

pytestmark = pytest.mark.filterwarnings("error::diodekern.ModelWarning")


def causes(library):
    return [(p.line, p.name, p.cause) for p in library.problems]


def test_one_bad_card_costs_nothing_else(read, tmp_path):
    library = read("Banner ====\n.model a d\n.model bad d\n+ n=-1\n.model q npn\n.model c d")
    assert list(library.models) == ["a", "c"]
    assert [str(problem) for problem in library.problems] == [
        f"{tmp_path / 'main.lib'}:4: bad: not read: N = -1.0, but it must be > 0"
    ]
    with pytest.raises(KeyError, match="must be > 0"):
        library.models["BAD"]
    with pytest.raises(KeyError, match="type NPN"):
        library.models["q"]


def test_names_ignore_case_and_suggest_the_nearest(read):
    models = read(".model DI_1N4148WS d\n.model Bat54 d").models
    assert (models["bAT54"].name, list(models)) == ("Bat54", ["DI_1N4148WS", "Bat54"])
    assert models.get("nothing") is models.get(3) is None
    with pytest.raises(KeyError, match="named zz, only DI_1N4148WS, Bat54"):
        models["zz"]
    for wrong, right in ("1n4148", "DI_1N4148WS"), ("BAT45", "Bat54"):
        with pytest.raises(KeyError, match=f"did you mean {right}"):
            models[wrong]


def test_of_two_cards_with_one_name_the_first_counts(read):
    library = read(".model a d n=1\n.model A d n=2\n.model a d n=3\nd1 1 2 a")
    assert {name: m["N"] for name, m in library.models.items()} == {"a": 1, "A#2": 2, "a#3": 3}
    assert library.elements["d1"][0]["N"] == 1
    assert [p.line for p in library.problems] == [2, 3]


def test_ako_in_any_order(read):
    library = read(
        ".model c AKO: b D(t_rel_local=5 cj0=2p)\n.model b ako:a (t_rel_local=10 n=2)\n"
        ".model a d(t_abs=50 is=1n cjo=1p mfg=x)\n.model e d ako:a t_rel_global=3\n"
        ".model q2 ako:q1\n.model q1 npn\n.subckt s 1 2\n.model a ako:a d n=3\n.ends"
    )
    assert not library.problems
    assert library.models["c"].params == {"T_ABS": 65, "IS": 1e-9, "CJO": 2e-12, "N": 2}
    assert library.models["c"].annotations == {"MFG": "x"}
    assert library.models["e"].instance(temp=0).effective["TEMP"] == 3
    assert library.models["s.a"] == library.models["a"].replace(N=3)


def test_a_relative_temperature_that_is_a_formula_reads_back(read):
    """Found by fuzzing: the sum was spelt in a way that a second reading changed."""
    model = read(".model a d t_abs=40\n.model b ako:a t_rel_local={temp/10}").models["b"]
    assert model.instance(temp=50).effective["TEMP"] == 45
    assert dk.parse_model(model.to_card()) == model


def test_bad_ako(read):
    text = (
        ".model a ako:b\n.model b ako:a\n.model c ako:c\n.model e d\n.model f ako:e t_rel_local=1"
    )
    assert [problem.cause for problem in read(text).problems] == [
        "not read: AKO is circular: a -> b -> a",
        "not read: AKO is circular: b -> a -> b",
        "not read: AKO is circular: c -> c",
        "not read: T_REL_LOCAL needs an AKO parent with T_ABS",
    ]
    library = read(".model a d t_abs=1\n.model b ako:a t_rel_local=1e999")
    assert causes(library) == [(2, "b", "not read: T_REL_LOCAL: (1+inf) has no finite value")]
    library = read(".model m0 d\n" + "".join(f".model m{k + 1} ako:m{k}\n" for k in range(101)))
    assert causes(library) == [(102, "m101", "not read: AKO goes through more than 100 parents")]


def test_the_file_settles_the_dialect_of_a_plain_card(read):
    plain, odd = "".join(f".model p{k} d is=1p\n" for k in range(20)), ".model o d isr=1p jsw=1p\n"
    assert read(".model p0 d is=1p\n" + odd).models["p0"].dialect == "ngspice46"
    assert read(plain + odd).models["p0"].dialect == "pspice"
    assert read(".model p0 d\n.inc o.lib", {"o.lib": odd}).models["p0"].dialect == "pspice"
    assert read(".option scalm=1u\n" + plain).models["p0"].dialect == "hspice"
    assert read(plain, dialect="ngspice").models["p0"].dialect == "ngspice"


def test_options_reach_the_card_or_the_instance(read):
    library = read(
        ".param u=1u\n.options post scale={u} SCALM=2 dcap=1 tnom=30 gmin=1n\n.temp 85\n"
        ".model a d level=3 is=1u\n.model b d level=3 tref=20 dcap=3"
    )
    assert library.options == {
        "scale": 1e-6, "scalm": 2, "dcap": 1, "tnom": 30, "gmin": 1e-9, "temp": 85
    }  # fmt: skip
    assert library.models["a"] == dk.JunctionModel(LEVEL=3, IS=1e-6, TREF=30, SCALM=2, DCAP=1)
    assert library.models["b"] == dk.JunctionModel(LEVEL=3, TREF=20, SCALM=2, DCAP=3)
    assert library.instance("a", area=4).element == {
        "area": 4,
        "scale": 1e-6,
        "gmin": 1e-9,
        "temp": 85,
    }
    assert library.instance("a", TEMP=0).element["temp"] == 0


def test_bad_options_are_problems(read):
    library = read(".option dcap=7 scale=x\n.temp 0 50\n.model a d")
    assert library.options == {"temp": 0}
    assert [p.line for p in library.problems] == [1, 1, 2]


@pytest.mark.parametrize(
    ("rest", "expected"),
    [
        ("", {}),
        ("3", {"area": 3}),
        ("{k} 5 OFF ic=0.2", {"area": 2, "pj": 5, "off": 1, "ic": 0.2}),
        ("off area = k*2 perim='k + 1' M=2", {"area": 4, "pj": 3, "m": 2, "off": 1}),
        ("w=1u\n+ l=2u dtemp=5", {"w": 1e-6, "l": 2e-6, "dtemp": 5}),
        ("temp=50 dtemp=5", {"temp": 50}),
    ],
)
def test_diode_lines(read, rest, expected):
    library = read(f"Diodes for general use\n.param k=2\nD1 a $G_0 dm {rest}\n.model dm d level=3")
    assert not library.problems
    assert library.elements["d1"] == (library.models["dm"], expected)
    assert library.instance("D1").element == expected


def test_bad_diode_lines(read):
    library = read(
        ".model dm d\nd1 a k gone\nd2 a k dm 1 2 3\nd3 a k dm\nd3 a k dm\nd4 a k dm aera=2"
    )
    assert list(library.elements) == ["d3"]
    assert [p.line for p in library.problems] == [2, 3, 5, 6]


def test_params_beat_the_files(read):
    text = ".param a=1 b={2*a}\n.model x d n={b} rs={c}"
    assert read(text, params={"A": 3, "c": "1k"}).models["x"].params == {"N": 6, "RS": 1000}
    with pytest.warns(dk.ModelWarning, match="no parameter named aa; did you mean a"):
        read(text, params={"aa": 3})
    with pytest.raises(dk.ParameterError, match="single number"):
        read(text, params={"a": [1, 2]})


NESTED = """
.param g=2
.model dm d n=9
.subckt Outer (A K) PARAMS: r=10 g={g*2}
.param half={r/2} unset={nothing}
x1 a k inner r={half}
.subckt inner p n r=1
.if (r > 4)
r1 p n {r*g}
.elseif (r > 2)
.if (1)
r1 p n 100
.endif
.else
r1 p n 1000
.endif
.model dm d n={r}
.ends
.model dm d n={g}
.ends outer
"""


def test_subcircuits_have_their_own_parameters_and_cards(read):
    library = pickle.loads(pickle.dumps(read(NESTED)))
    assert {name: m["N"] for name, m in library.models.items()} == {
        "dm": 9, "Outer.dm": 4, "Outer.inner.dm": 1
    }  # fmt: skip
    outer = library.subcircuits["OUTER"]
    assert (outer.pins, outer.params) == (("a", "k"), {"r": 10, "g": 4, "half": 5})
    ohms = [outer.instance(r=r).voltage(1.0) for r in (10, 6, 2)]
    assert_close(ohms, [20, 100, 1000], 1e-14)
    with pytest.raises(dk.ParameterError, match="no parameter named haf; did you mean half"):
        outer.instance(haf=1)


@pytest.mark.parametrize(
    ("body", "message"),
    [
        ("x1 a k s", "circular"),
        ("r1 a sub 1\n.global SUB", "sub is a .global node"),
        ("x1 a k t", "no subcircuit named t"),
        ("x1 a s", "has 2 pins, not 1"),
        ("d1 a k gone", "main.lib:2: d1: there is no card named gone"),
        ("d1 a k q\n.model q npn", "not a diode's card"),
        ("d1 a k dm\n.model dm d n=0", "main.lib:3: N = 0"),
        (".if (x)\nr1 a k 1\n.endif", "x is not defined"),
    ],
)
def test_a_subcircuit_that_cannot_be_built_says_why(read, body, message):
    with pytest.raises(dk.ParameterError, match=message):
        read(f".subckt s a k\n{body}\n.ends").instance("s")


def test_damaged_structure_is_repaired_and_reported(read):
    library = read(
        ".subckt a 1 2\n.model m d\n.subckt b 1 2\n.model m d\n.ends\n"
        ".control\n.model no d\n.endc\nwrapped comment .MODEL c D (IS=1p\n+ N=2)\n"
    )
    assert sorted(library.models) == ["a.m", "b.m", "c"]
    assert [p.line for p in library.problems] == [1, 9]
    library = read(
        "per pkg. *SYM=Z .SUBCKT z 1 2\nd1 1 2 m\n.model m d\n.ends\nSee .subckt z above"
    )
    assert (list(library.models), list(library.subcircuits)) == (["z.m"], ["z"])


def test_a_line_that_opens_with_tc_is_refused(read):
    with pytest.raises(dk.ParameterError, match=r"main\.lib:2: r1"):
        read(".subckt s a k\ntc=1 r1 x=2 a k 5\n.ends").instance("s")

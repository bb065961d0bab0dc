"""Each dialect's own functions, in parameters and in expressions that vary with the circuit."""

import pytest
from support import assert_close

import diodekern as dk
from diodekern._text.evaluation import Namespace, formula_at
from diodekern._text.rules import RULES


@pytest.mark.parametrize(
    ("dialect", "text", "expected"),
    [
        ("hspice", "pow(2,2.5)", 4), ("hspice", "pwr(-2,3)", -8), ("hspice", "sqrt(-4)", -2),
        ("hspice", "(-2)**2.5", 4), ("hspice", "log10(-100)", -2), ("hspice", "pow(temp,1.5)", 25),
        ("pspice", "pwr(-2,3)", 8), ("ltspice", "pow(4,1.5)", 8), ("ngspice", "pwr(-2,3)", 8),
        ("ltspice", "boltz*(27-kelvin)/echarge", 1.38062e-23 * 300.15 / 1.60219e-19),
    ],
)  # fmt: skip
def test_each_dialect_has_its_own_functions(dialect, text, expected):
    model = dk.parse_model(f".model x d xti={{{text}}}", dialect=dialect)
    assert_close(model["XTI"], expected, 1e-15)


@pytest.mark.parametrize(
    ("dialect", "text", "expected"),
    [
        ("pspice", "v(a)**1.5", 8), ("ltspice", "v(a)**1.5", 0), ("ngspice", "v(a)**3", -64),
        ("pspice", "sqrt(v(a))", 2), ("ltspice", "sqrt(v(a))", 0), ("hspice", "sqrt(v(a))", -2),
        ("pspice", "pwr(v(a),3)", 64), ("hspice", "pwr(v(a),2)", -16), ("pspice", "0/(v(a)+4)", 0),
    ],
)  # fmt: skip
def test_a_negative_voltage_in_each_dialect(read, dialect, text, expected):
    library = read(f".subckt s a k\ng1 a k value={{{text}}}\n.ends", dialect=dialect)
    assert_close(library.instance("s").terminal(-4.0).i, expected, 1e-15)


def test_a_user_function_may_be_named_v_or_i():
    assert dk.parse_model(".func v(x) {2*x}\n.param a=3\n.model x d xti={v(a+1)}")["XTI"] == 8
    with pytest.raises(dk.ParameterError, match="varies with a voltage"):
        dk.parse_model(".model x d xti={v(a)}")


@pytest.mark.parametrize("dialect", RULES)
@pytest.mark.parametrize("text", ["(temp**29)**2", "(1 - temp/7)**3", "pow(1 - temp/3, -5)"])
def test_a_formula_with_an_odd_power_has_the_bits_of_its_direct_value(dialect, text):
    rules = RULES[dialect]
    formula = Namespace(rules=rules).evaluate(text)
    for temp in range(-40, 126, 5):
        names = Namespace(rules=rules)
        names.overrides["temp"] = float(temp)
        assert formula_at(formula, temp, rules) == names.evaluate(text)

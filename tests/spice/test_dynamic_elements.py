"""K, sdt, LAPLACE and waveforms inside a part, in every analysis; and the rarer spellings."""

from itertools import product

import ngspice
import numpy as np
import pytest
from support import assert_close

import diodekern as dk
from diodekern.macro import steady_state, transient

F = np.array([1e3, 1e5, 3e6, 1e8])
S = 2j * np.pi * F


def wrap(body):
    return ".subckt part a k\n" + body.replace(" // ", "\n") + "\n.ends\n"


def stamped(device, s):
    """Return the admittance that a host finds from the part's stamp at rest."""
    assembly = dk.Assembly([(device, 0, -1)], nodes=1)
    g, c = np.zeros((2, assembly.size, assembly.size))
    assembly.stamper(current=np.zeros(assembly.size), conductance=g, capacitance=c)(
        np.zeros(assembly.size)
    )
    return np.array([1 / np.linalg.inv(g + each * c)[0, 0] for each in s])


CHOKE = "l1 a x 1u // r1 x k 5 // l2 y k 4u // r2 y k 30 // l3 k z 2u // r3 z a 70 // "
U = "v(a,k)"
# Each part's admittance is 1 mS more than the function of s.
LINEAR = {
    f"g1 a k laplace {{{U}}} = {{1m/(1+s*1u)}}": lambda s: 1e-3 / (1 + s * 1e-6),
    f"G1 a k LAPLACE {{{U}*2}} {{1m*s/(s^2/1meg+s+1meg)}}":
        lambda s: 2e-3 * s / (s * s / 1e6 + s + 1e6),
    "g1 a k a k laplace=1m*(1+s/2e6)/(1+s/1e6)**3":
        lambda s: 1e-3 * (1 + s / 2e6) / (1 + s / 1e6) ** 3,
    f"b1 a k i={U} laplace=1m+1n*s": lambda s: 1e-3 + 1e-9 * s,
    "g1 a k laplace a k 1m, 1n / 1, 2u, 1p": lambda s: 1e-3 / (1 + 1e-6 * s),
    f"e1 x k laplace {{{U}}}={{1/(1+1u*s)}} // r2 a x 1k": lambda s: 1e-3 - 1e-3 / (1 + s * 1e-6),
    f"g1 a k x k 1m // r2 x k 1k // b2 k x i=1k*idt({U}-v(x,k))": lambda s: 1e3 / (s + 1e6),
    f"g1 a k value={{1k*sdt({U})}}": lambda s: 1e3 / s,
    f"g1 a k laplace {{{U}}} {{1k/s/(1+s*1u)}}": lambda s: 1e3 / s / (1 + s * 1e-6),
}  # fmt: skip


@pytest.mark.parametrize("body", LINEAR)
def test_filters_and_integrals_in_ac_and_in_a_stamp(read_part, body):
    part, expected = read_part(wrap(f"r1 a k 1k // {body}"), "pspice"), 1e-3 + LINEAR[body](S)
    assert_close(part.instance().admittance(0.3, F), expected, 1e-9)
    assert_close(part.instance(m=3).admittance(0.0, F), 3 * expected, 1e-9)
    assert_close(stamped(part.instance(), S), expected, 1e-9)


@pytest.mark.parametrize("body", LINEAR)
def test_filters_and_integrals_in_a_steady_state(read_part, body):
    device = read_part(wrap(f"r1 a k 1k // {body}"), "pspice").instance()
    state = steady_state(device, 2e5, 0.0, source=500.0)
    v, i = (np.fft.rfft(x)[1] for x in (state.v, state.i))
    assert_close(i / v, 1e-3 + LINEAR[body](4e5j * np.pi), 2e-3)


@pytest.mark.parametrize("f", [1.0, 1e5, 1e9])
def test_the_constant_of_an_integral_in_a_steady_state(read_part, f):
    def state(integrand, more=""):
        body = f"r1 a k 50 // b1 y 0 v=idt({integrand}, 2/{f})*{f} // {more}"
        return steady_state(read_part(wrap(body), "ltspice").instance(), f, [0.0, 10.0])

    free = state(U)  # 1 V at the peak, at 10 dBm
    assert_close(free["v(y)"][1], 2 - np.cos(2 * np.pi * f * free.t) / (2 * np.pi), 1e-4)
    # Feedback finds the mean square, though it takes a million periods, and beside a free one.
    held = state(f"({U}**2 - v(y))/1meg", f"b2 z 0 v=sdt({U})*{f}")
    assert_close(
        held["v(y)"].mean(axis=1), np.array([0.05, 0.5]) / (1 + 0.1 / f) + 0.2 / (f + 0.1), 1e-5
    )
    assert_close(held["v(z)"][1], free["v(y)"][1] - 2, 0, atol=1e-6)
    for integrand, more in (f"{U}**2", ""), (U, "d1 a k dd // .model dd d"), ("1", ""):
        with pytest.raises(dk.SolveError, match="the integral in b1 has none unless"):
            state(integrand, more)


def in_a_host(device, t, drive, ohms):
    """Return the anode's voltage, by the trapezoidal rule on the part's stamp."""
    assembly = dk.Assembly([(device, 0, -1)], nodes=1)
    (f, q), (g, c) = vectors, matrices = [np.zeros((2, *[assembly.size] * n)) for n in (1, 2)]
    stamp = assembly.stamper(current=f, charge=q, conductance=g, capacitance=c, limit=True)
    x, past, found = assembly.start, 0 * q, []
    for k, time in enumerate(t):
        rate = min(k, 2) / (t[1] - t[0])  # an operating point, and then one step of Euler's
        for _ in range(30):
            vectors[:], matrices[:] = 0, 0
            limited = stamp(x, time)
            f[0], g[0, 0] = f[0] + (x[0] - drive(time)) / ohms, g[0, 0] + 1 / ohms
            step = np.linalg.solve(g + rate * c, past - f - rate * q)
            if not limited and np.all(abs(step) <= 1e-9 * abs(x) + 1e-12):
                break
            x += step
        else:
            pytest.fail(f"Newton's method did not converge at {time} s")
        past = min(k + 1, 2) / (t[1] - t[0]) * q + (rate * q - past)
        found.append(x[0])
    return np.array(found)


@pytest.mark.parametrize("span", [1e-8, 1.0])
def test_an_integral_in_a_hosts_transient(read_part, span):
    device = read_part(wrap(f"b1 a k i=idt({U}/{span}, 0.25)"), "ltspice").instance()
    t = np.linspace(0, span, 201)
    assert_close(in_a_host(device, t, lambda t: 1.0, 1.0), 0.75 * np.exp(-t / span), 1e-4)


@pytest.mark.parametrize("body", [*LINEAR, CHOKE + "k1 l1 l2 0.8"])
def test_filters_and_coupling_in_time(read_part, body):
    """After a few periods, all that is left is the response in AC."""
    device = read_part(wrap(f"r0 a k 1k // {body}"), "pspice").instance()
    t, w = np.linspace(0, 40e-6, 801), 4e5 * np.pi
    expected = (np.exp(1j * w * t) / (1 + 500 * device.admittance(0, 2e5))).imag
    run = transient(device, t, v=lambda t: np.sin(w * t), source=500.0)
    hosted = in_a_host(device, t, lambda t: np.sin(w * t), 500.0)
    assert_close(run.v[-100:], expected[-100:], 0, atol=1e-3 * expected.max())
    assert_close(hosted[-100:], expected[-100:], 0, atol=1e-3 * expected.max())


def test_a_filter_at_dc_and_in_time(read_part):
    device = read_part(wrap(next(iter(LINEAR))), "pspice").instance()
    assert_close(device.terminal(2.0).i, 2e-3, 1e-12)
    t = np.linspace(0, 5e-6, 21)
    run = transient(device, t, v=([0, 5e-6], [2.0, 7.0]), rtol=1e-8)
    assert_close(run.i, 1e-3 * (2 + t / 1e-6 + np.expm1(-t / 1e-6)), 1e-6)


@pytest.mark.parametrize("span", [1e-8, 1e-3, 1.0])
@pytest.mark.parametrize("start", [0.0, 2.0, -1.0])
def test_an_integral_starts_from_its_given_value(read_part, span, start):
    device = read_part(wrap(f"r1 a k 1k // b1 a k i=idt({U}, {span})/{span}"), "ltspice").instance()
    assert_close(device.terminal([0.0, 2.0]).i, [1.0, 1.002], 1e-12)
    t = np.linspace(0, 1, 11)
    run = transient(device, (start + t) * span, v=2 + t, rtol=1e-8)
    assert_close(run.i, (2 + t) / 1e3 + 1 + 2 * t + t * t / 2, 1e-6)


@pytest.mark.parametrize("lines", ["k1 l1 l2 0.8", "k1 l1 l2 -.5 // k2 l2 l3 .3", "k1 l2 l1 1"])
def test_coupled_inductors_match_ngspice(read_part, lines):
    text = wrap(CHOKE + lines)
    deck = f"{text}v1 n 0 1 ac 1\nx1 n 0 part"
    f, *parts = ngspice.run(deck, "ac dec 1 1k 100meg", ["i(v1)"])
    expected, device = -(parts[0] + 1j * parts[1]), read_part(text).instance()
    assert_close(device.terminal(1.0).i, 1 / 5 + 1 / 70, 1e-12)
    assert_close(device.admittance(1.0, f), expected, 1e-9)
    assert_close(read_part(text).instance(m=2).admittance(1.0, f), 2 * expected, 1e-9)
    assert_close(stamped(device, 2j * np.pi * f), expected, 1e-9)
    state = steady_state(device, 1e6, 0.0)
    assert_close(np.fft.rfft(state.i)[1] / np.fft.rfft(state.v)[1], expected[3], 2e-3)

    deck = f".options reltol=1e-7\n{text}v1 n 0 pwl(0 0 1u 1)\nx1 n 0 part"
    t, i = ngspice.run(deck, "tran 10n 1u 0 .1n\nlinearize", ["i(v1)"])
    assert_close(transient(device, t, v=([0, 1e-6], [0, 1])).i, -i, 1e-4, atol=1e-6)


def test_one_k_line_couples_every_pair_through_their_parasitics(read_part):
    one = read_part(wrap(CHOKE.replace("2u", "2u rser=7") + "k1 l1 l2 l3 {.2*2} // b1 w 0 v=i(l1)"))
    pairs = "k1 l1 l2 .4 // k2 l1 l3 .4 // k3 l2 l3 .4"
    each = read_part(wrap(CHOKE.replace("l3 k z", "r4 u z 7 // l3 k u") + pairs))
    assert_close(one.instance().admittance(0, F), each.instance().admittance(0, F), 1e-12)


WAVES = [
    "sin(0.5 2 1meg)", "SIN (0 1 2meg 1u 3e5 30)", "dc 0 ac 1 sin(0, 1, {2*500k})",
    "pulse(-1 2 .3u .2u .4u .5u 1.7u)", "pulse 0 1 1u 1u", "pulse(0,-1,1u,1u)",
    "exp(1 3 .5u .4u 2u .8u)",
    "pwl(0 1 1u 2 2.5u -1)", "pwl(0 0 1u 1 1.5u 0) r=0 td=.4u",
]  # fmt: skip


# ngspice 39 repeats only a voltage.
@pytest.mark.parametrize(("letter", "wave"), [*product("v", WAVES), *product("i", WAVES[:-1])])
def test_waveforms_match_ngspice(read_part, letter, wave):
    text = wrap(f"{letter}1 x k {wave} // r1 a x 2 // r2 x k 3")
    t, i = ngspice.run(f"{text}v1 n 0 1\nx1 n 0 part", "tran 20n 5u", ["i(v1)"])
    device, g = read_part(text).instance(), 1 / 2 if letter == "v" else 1 / 5
    assert_close(transient(device, t, v=1 + 0 * t).i, -i, 1e-9, atol=1e-10)
    assert_close(in_a_host(device, t, lambda t: 1.0, 1.0), 1 + i / (1 + g), 1e-8, atol=1e-10)
    assert_close(device.terminal(1.0).i, -i[0], 1e-12)
    assert_close(device.admittance(1.0, 1e6), g, 1e-12)


@pytest.mark.parametrize(
    ("wave", "charges"),
    [
        ("pulse(0 {x} .123m 1n 1n 4n 1m)", [5, 10]), ("pulse(0 {x} .123m 0 0 5n 1m 3)", [3, 3]),
        ("pulse(0 {x} 0 1n 1n 4n 1m)", [5, 10]), ("pwl(0 0 7.1m 0 +5n {x} +5n 0)", [0, 1]),
        ("pwl(0 0 .7m 0 +5n {x} +5n 0 1m 0) r=0", [5, 10]),
        ("exp(0 {x} 1.23m 1n {1.23m+5n} 1n)", [1, 1]),
        (f"sin(0 {{x}} {{1/{np.pi * 5e-9}}} 6.17m 0 0 .5)", [0, 1]),
    ],
)  # fmt: skip
def test_a_run_steps_over_no_pulse_inside_the_part(read_part, wave, charges):
    """Each pulse leaves 5 nC for each ampere, on 5 nF."""
    part = read_part(wrap(f".param x=1 // i1 k a {wave} // c1 a k 5n // r1 a k 1e13"), "ltspice")
    run = transient(part.instance(x=[1.0, 2.0]), [0, 5e-3, 1e-2], i=[0, 0, 0], rtol=1e-8)
    assert_close(run.v[:, 1:], np.outer([1, 2], charges), 1e-4, atol=1e-9)


def test_a_parts_corners_leave_a_smooth_drive_as_it_is(read_part):
    device = read_part(wrap("i1 a k pulse(0 1 .1 .1 .1 .1 .77) // r1 a k 1")).instance()
    t = np.linspace(0, 3, 31)
    assert_close(transient(device, t, v=np.cos).v, np.cos(t), 0, atol=1e-6)


def test_a_pulse_in_a_source_with_parasitics(read_part):
    body = ".param w=1 // v1 x k pulse(0 1 1m 0 0 {w} 1m) rser=1k // c1 x a 1u // b1 y 0 v=i(v1)"
    device = read_part(wrap(body), "ltspice").instance(w=[1e-8, 3e-8])
    run = transient(device, [0, 1.5e-3], v=[0, 0], rtol=1e-8)
    assert_close(run["v(x)"][:, 1], np.array([1e-5, 3e-5]) * np.exp(-0.5), 1e-3)
    with pytest.raises(dk.ParameterError, match="v1 has over 5000000 corners"):
        transient(device, [0, 1e6], v=[0, 0])


@pytest.mark.parametrize(
    ("wave", "mean"),
    [
        ("pulse(0 2 .1u .1u .1u .15u .5u)", 1.0), ("pwl(0 0 .25u 3 1u 0) r=0", 1.5),
        ("exp(1 3 .5u .4u 2u .8u)", 1.0), ("sin(2 1 1meg 0 1k)", 2.0),
    ],
)  # fmt: skip
def test_a_waveforms_mean_in_a_steady_state(read_part, wave, mean):
    device = read_part(wrap(f"v1 x k {wave} // r1 a x 50")).instance()
    assert_close(steady_state(device, 1e6, 0.0).dc_current, -mean / 100, 1e-4)


def test_a_waveform_in_a_steady_state(read_part):
    with pytest.raises(dk.SolveError, match="v1 varies with the time, and not with this period"):
        steady_state(read_part(wrap("v1 x k sin(0 1 1.5meg) // r1 a x 50")).instance(), 1e6, 0.0)
    device = read_part(wrap("v1 x k sin(0 1 2meg) // r1 a x 50")).instance()
    state = steady_state(device, 1e6, 0.0)
    assert_close(2 * abs(np.fft.rfft(state.v)[2]) / len(state.v), 0.5, 2e-3)


@pytest.mark.parametrize(
    ("body", "v", "i"),
    [
        (f"b1 a k i=pwl({U},0,0,1,1,2,10)", [1.5, 3.0, -1.0], [5.5, 19.0, -1.0]),
        (f"b1 a k i=uplim({U},2,.5)", [1.0, 2.0, 3.0], [1.0, 1.875, 2.0]),
        (f"b1 a k i=dnlim({U},2,.5)", [1.0, 2.25, 3.0], [2.0, 2.28125, 3.0]),
        (f"b1 a k i={U}*vt", [1.0], [8.6173303e-5 * 310.15]),
        (f"b1 a k i={U}*gmin*tnom", [1.0], [27e-12]),
        (f".param vt=2 // b1 a k i={U}*vt", [1.0], [2.0]),
        ("g1 a k a k tbl=(0 0 1 2 2 3)", [0.5, 3.0], [1.0, 3.0]),
        ("i1 a k tbl=(0 0 1 2, 2 3)", [0.5, 3.0], [1.0, 3.0]),
        ("i1 a k 2 load", [-2.0, 0.25, 3.0], [-16.0, 1.5, 2.0]),
        ("i1 a k pulse(2 0 1 1) LOAD", [-2.0, 3.0], [-16.0, 2.0]),
        ("i1 a k -2 load", [-2.0, 3.0], [-2.0, -2.0]),
        (".param load=3 // i1 a k load", [-2.0], [3.0]),
        (".param load=3 // i1 a k dc load", [-2.0], [3.0]),
        ("r1 a k 1 tc=1m,2u,3n", [1.010203], [1.0]),
        ("r1 a k 1 tc=0.001,2e-6,3e-9,4e-12 m=1", [1.01020304], [1.0]),
        ("v1 a x pulse(-{1} -{2} 1 1) // r1 x k 1", [3.0], [4.0]),
        ("v1 a x {2*exp(0)} // r1 x k 1", [3.0], [1.0]),
        (f"b1 a k i=1m*ln(1+exp(({U}-.6)/1m))/.1", [2.0], [14.0]),
        (f"b1 a k i=ln(cosh({U}*1k))", [2.0], [2000 - np.log(2)]),
        (f"b1 a k i={U}+1/cosh({U}*1k)**2", [2.0], [2.0]),
    ],
)
def test_functions_and_spellings(read_part, body, v, i):
    device = read_part(wrap(body), "ltspice").instance(temp=37)
    found, step = device.terminal(v), 1e-6
    assert_close(found.i, i, 1e-12)
    rise = device.terminal(np.add(v, step)).i - device.terminal(np.subtract(v, step)).i
    assert_close(device.admittance(v, 0).real, rise / (2 * step), 1e-6, atol=1e-20)


def test_gmin_and_tnom_follow_the_options(read_part):
    part = read_part(".options gmin=1n tnom=20\n" + wrap(f"b1 a k i={U}*gmin*tnom"))
    assert_close(part.instance().terminal(1.0).i, 2e-8, 1e-12)


@pytest.mark.parametrize(
    ("body", "cause"),
    [
        ("l1 a k 1u // l2 a k 1u // k1 l1 l2 1.1", "from -1 to 1"),
        ("l1 a k 1u // k1 l1 l1 .5", "different inductors"),
        ("l1 a k 1u // l2 a k 1 // k1 l1 l2 .5 ferrite // .model ferrite core", "core ferrite"),
        (f"g1 a k laplace {{{U}}} {{1/sqrt(s)}}", "ratio of polynomials"),
        (f"g1 a k laplace {{{U}}} {{s*{U}}}", "ratio of polynomials"),
        (f"g1 a k laplace {{{U}}} {{1/(1+s)**1e9}}", "order above 24"),
        (f"g1 a k laplace {{{U}}} {{1/(s-s)}}", "divides by zero"),
        (f"g1 a k freq {{{U}}} = (0,0,0)", "FREQ"),
        (f"b1 a k i=idt({U},0,1)", r"idt\(\) takes"),
        (f"b1 a k i=delay({U},1n)", r"delay\(\)"),
        ("a1 a 0 0 0 0 0 k 0 schmitt vt=1", "code model SCHMITT"),
        ("a1 a k m // .model m zener(v_breakdown=5)", "code model ZENER is not modelled"),
        ("a1 %vd(a k) %id(a k) m // .model m gain(gain=2)", "code model GAIN is not"),
        ("a1 [a k] o m // .model m summer(in_gain=[1 1])", "code model SUMMER is not"),
        ("v1 a k sin(0 1)", "SIN needs from 3"),
        ("v1 a k pwl(1 0 0 1)", "must not fall"),
        ("v1 a k pwl repeat forever (0 0 1 1) endrepeat", "REPEAT"),
        ("v1 a k exp(0 1 0 0 1 1)", "time constants"),
    ],
)
def test_what_is_not_modelled_is_refused_by_name(read_part, body, cause):
    with pytest.raises(dk.ParameterError, match=cause):
        read_part(wrap(body)).instance()

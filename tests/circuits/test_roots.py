"""The solver finds the root that a slow ramp from rest would, or says that there is none."""

# ruff: noqa: E501  (a netlist stays on one line)
import signal
import time

import numpy as np
import pytest
from circuits.common import Host, newton
from circuits.vendors import sweeps
from support import assert_close, corpus, module

import diodekern as dk

pytestmark = pytest.mark.filterwarnings("ignore::diodekern.ModelWarning")
VT = 1.38064852e-23 * 300.15 / 1.6021766208e-19


def wrap(body, pins="a k"):
    return f".subckt part {pins}\n" + body.replace(" / ", "\n") + "\n.ends\n"


def latch(sense=2.0, on=1.0, vt=0.1, vh=0.02, bv=60.0):
    return wrap(
        f"r2 a c {sense} / r1 c b 5 / s1 b k a c sm / d2 k b dz / "
        f".model sm sw(ron={on} roff=1g vt={vt} vh={vh}) / .model dz d(is=1p bv={bv} ibv=10u)"
    )


def test_a_latch_starts_off(read_part):
    assert_close(read_part(latch()).instance(gmin=1e-12).terminal(12.0).i, 12.013e-9, 1e-4)


def test_a_thyristor_is_solved_just_past_its_fold(read_part):
    """There the pseudo-transient circles. A current that falls slowly stays on the same branch."""
    body = (
        "q2 3 4 k n / q1 4 3 5 p / rf 5 k 1e8 / rr 5 3 1e8 / rg 4 k 782.5 / rt a 5 0.07861 / df 4 3 z / dr 5 3 z / "
        ".model n npn(is=2.7072e-13 bf=78.76 cjc=50p) / .model p pnp(is=4.6514e-15 bf=3.622) / "
        ".model z d(is=1e-13 rs=3.293 bv=35.63 ibv=1u)"
    )
    device, i = read_part(wrap(body)).instance(temp=-40), np.linspace(12e-3, 8.5e-3, 8)
    falling = dk.macro.transient(device, np.arange(8.0), i=i).v
    assert np.all(falling < 1)
    assert_close([device.voltage(x) for x in i], falling, 1e-5)


@pytest.mark.parametrize("i", [1e-4, 1e-3, -0.03])
def test_a_switch_with_no_steady_state_is_named(read_part, i):
    """Open, the gap has over 100 V and fires. Closed, it has under 50 mA and goes out."""
    body = (
        "vs a b 0 / r1 a k 10meg / s1 b k c 0 sm / b1 c 0 v=(abs(v(a,k)) > 100 || abs(i(vs)) > 50m) ? 10 : 0 / "
        ".model sm sw(vt=5 vh=2 ron=1 roff=1g)"
    )
    device = read_part(wrap(body)).instance()
    assert_close(device.voltage(0.1), 0.1, 1e-6)
    with pytest.raises(dk.SolveError, match="the switch s1 stays neither open nor closed"):
        device.voltage(i)


def test_a_switch_is_not_blamed_outright_for_a_diode_that_blocks(read_part):
    body = "s1 a b a k sm / d1 k b dd / .model dd d / .model sm sw(vt=5 vh=2 ron=1 roff=1g)"
    with pytest.raises(dk.SolveError, match="unable to carry that current"):
        read_part(wrap(body)).instance().voltage(1.0)


def test_a_pole_is_not_jumped(read_part):
    body = "i1 k j 2.4 / d1 j k dd / b1 j k i=4.8/(180-v(j,k)) / c1 j k 10n / rp j k 6k / rs j a 5"
    device = read_part(wrap(body + " / .model dd d(is=5e-11 n=330)")).instance()
    assert_close(device.voltage(0.0), 177.9255, 1e-6)


def test_a_law_that_is_singular_at_rest_leaves_it(read_part):
    body = "b1 0 m i=1u/v(m) / r1 m 0 1 / b2 a k i=v(a,k)*(1m+v(m)*v(m)*1k)"
    assert_close(read_part(wrap(body)).instance().terminal(1.0).i, 2e-3, 1e-13)


def test_a_laser_lases(read_part):
    """Carriers n and photons s: i = n + g*(n - 1)*s, and g*(n - 1)*s + beta*n = s."""
    body = "vs a k 0 / f1 0 n vs 1k / rn n 0 1 / b1 n s i=2*(v(n)-1)*v(s) / b2 0 s i=1u*v(n) / rs s 0 1"
    i = np.array([1e-3, 1.4e-3, 1.6e-3, 5e-3, 0.05])
    point = read_part(wrap(body)).instance().operating_point(i=i)
    n, s = point["v(n)"], point["v(s)"]
    assert np.all(s > 0)
    assert_close(n + 2 * (n - 1) * s, 1e3 * i, 1e-12)
    assert_close(s[2:], 1e3 * i[2:] - 1.5, 1e-3)


def test_a_short_step_is_no_root(read_part):
    with pytest.raises(
        dk.SolveError, match=r"no solution was found at 0 A.*largest error is at b1"
    ):
        read_part(wrap("b1 a k i=2/v(a,k) / r1 a k 10")).instance().voltage(0.0)


PIN = (
    "rs a m 0.15 / ri m j 30k / gm m j poly(2) m j c 0 0 0 0 0 0.08 / dj j k main / gs 0 s j k 1 / "
    "dn 0 s steer / vs s t 0 / dp t 0 steer / hc u 0 vs 1 / vm u w 0 / dm w 0 mirror / fc 0 c vm 10 / "
    "rc c 0 1k / .model main d(is=30p n=1.2) / .model mirror d(is=2p n=1.4) / .model steer d(is=1e-20)"
)


def test_a_sweep_has_no_holes_and_each_point_is_as_alone(read_part):
    """From the junction's bias outwards, every step is explicit."""
    vj = np.linspace(0.5, 0.79, 501)
    i = 30e-12 * np.expm1(vj / (1.2 * VT))
    v = vj + i / (1 / 30e3 + 0.08 * 1e4 * 2e-12 * np.expm1(vj / (1.4 * VT))) + 0.15 * i
    assert v[0] < 0.8 and v[-1] > 1.2  # noqa: PT018
    device = read_part(wrap(PIN)).instance()
    found = device.terminal(v).i
    assert_close(found, i, 1e-11)
    assert_close([device.terminal(x).i for x in v.tolist()], found, 1e-12)


@pytest.mark.parametrize("step", [2e-4, 1e-3, 0.03, 0.4])
@pytest.mark.parametrize("kink", ["", "b1 a k i=1m*max(v(a,k)-0.3,0) / "])
def test_even_steps_of_any_length_give_each_point_as_alone(read_part, step, kink):
    """Such a sweep guesses to a high order, which must not show in a current or in its slope."""
    body = "df a k df / dr m a dr / vz k m 1 / .model df d(is=1n rs=1) / .model dr d(n=2 rs=3)"
    device, v = read_part(wrap(kink + body)).instance(gmin=1e-12), np.arange(-4.00005, 4, step)
    alone = np.transpose([device.terminal(x) for x in v.tolist()])
    assert_close(device.terminal(v), alone, 1e-11)


def test_random_latches_fire_where_a_ramp_fires_them(read_part):
    """Off, it passes the zener's current, until that drops VT + VH over the sensing resistor."""
    rng = np.random.default_rng(22)
    for _ in range(30):
        sense, on, vt, bv = 10 ** rng.uniform([-1, -2, -1.5, 0.7], [2, 1, 0, 2.5])
        vh = vt * rng.uniform(0.05, 0.8)
        device = read_part(latch(sense, on, vt, vh, bv)).instance(gmin=1e-12)
        never = read_part(latch(sense, on, 1e9, vh, bv)).instance(gmin=1e-12)
        firing = never.voltage((vt + vh) / sense)
        v = firing * np.append(rng.uniform(0, 2, 30), [1 - 1e-9, 1 + 1e-9])
        always = read_part(latch(sense, on, -1e9, vh, bv)).instance(gmin=1e-12)
        expected = np.where(v < firing, never.terminal(v).i, always.terminal(v).i)
        assert_close(device.terminal(v).i, expected, 1e-9)
        assert_close([device.terminal(x).i for x in v[::5].tolist()], expected[::5], 1e-9)


def ramped(law, v, resistance):
    """Return the voltage over a law behind a resistor: the first at which the source's is reached."""
    optimize = module("scipy.optimize")
    u = np.linspace(0, v, 200_001)
    with np.errstate(all="ignore"):
        k = np.argmax(np.sign(v) * (u + resistance * law(u) - v) >= 0)
    return optimize.brentq(lambda x: x + resistance * law(x) - v, u[k - 1], u[k], xtol=1e-15)


SHAPES = {
    "a pole": "{a}*x/({b} - x)",
    "a limit": "{a}*tanh(uramp(x - {b})/{c})",
    "a sigmoid": "{a}*(1/(1 + exp(({b} - x)/{c})) - 1/(1 + exp({b}/{c})))",
    "a fold": "{a}*x/{c}*exp(-x/{c}) + 1u*(exp(x/{b}*9) - 1)",
    "a high power": "{a}*(x/{b})**12",
    "a clamped exponential": "1p*(exp(min(x, {b})/{c}) - 1) + x/1meg",
}


@pytest.mark.parametrize("shape", SHAPES)
def test_random_laws_behind_a_resistor_follow_a_slow_ramp(read_part, shape):
    rng = np.random.default_rng(len(shape))
    names = {"tanh": np.tanh, "exp": np.exp, "min": np.minimum, "uramp": lambda x: np.maximum(x, 0)}
    for _ in range(12):
        a, b, c, r = (float(x) for x in 10 ** rng.uniform([-3, 0, -1.3, 0], [0, 1, -0.3, 4]))
        text = SHAPES[shape].format(a=a, b=b, c=c)
        code = compile(
            text.replace("1u", "1e-6").replace("1p", "1e-12").replace("1meg", "1e6"), "", "eval"
        )
        device = read_part(
            wrap(f"r1 a x {r} / .func f(x) {{{text}}} / b1 x k i=f(v(x,k))")
        ).instance()
        v = rng.uniform(0.01, 4 * b, 6)
        expected = [
            ramped(lambda x, code=code: eval(code, names | {"x": x}), each, r) for each in v
        ]
        assert_close(device.operating_point(v)["v(x)"], expected, 1e-9)
        assembly = dk.Assembly([(device, 0, -1)], nodes=1)
        for each, inner in zip(v[:2], expected, strict=False):
            assert_close(assembly.solve([[1e12]], [-1e12 * each])[1], inner, 1e-8)


CELL = (
    ".subckt cell p n\ni1 n j 9\nd1 j n dc\nrp j n 30\nrs j p 4m\n.model dc d(is=1n n=1.2)\n.ends\n"
)


@pytest.mark.parametrize("count", [144, 1250])
def test_a_long_string_is_its_cells(read_part, count):
    lines = "\n".join(f"x{k} n{k} n{k + 1} cell" for k in range(count))
    string = read_part(f"{CELL}.subckt part n0 n{count}\n{lines}\n.ends").instance()
    cell, i = read_part(CELL).instance(), np.array([-9.2, -8.5, 0.0])
    assert_close(string.voltage(i), count * cell.voltage(i), 1e-12)
    assert_close(string.terminal(count * cell.voltage(i[:2])).i, i[:2], 1e-12)


def test_too_many_elements_are_refused(read_part):
    lines = "\n".join(f"r{k} a k 1" for k in range(20_001))
    with pytest.raises(dk.ParameterError, match="over 20000 elements"):
        read_part(wrap(lines)).instance()


def test_temperatures_and_parameters_are_one_batch(read_part):
    body = (
        "d1 a x dm {size} / r1 x y {ohms} tc1=4m / b1 y k i=v(y,k)/ohms*exp(temper/90) / c1 a k {size*1p} / "
        ".model dm d(is={1n*size} rs=1 n={1.5+temper/1k})"
    )
    part = read_part(wrap(body, "a k params: size=1 ohms=5"))
    temps, sizes = np.linspace(-40, 150, 7)[:, None], np.array([0.5, 1, 4])
    device = part.instance(temp=temps, size=sizes, ohms=2 * sizes)
    assert len(device._ensemble.circuits) == 1
    for index in np.ndindex(device.shape):
        one = part.instance(temp=temps[index[0], 0], size=sizes[index[1]], ohms=2 * sizes[index[1]])
        assert_close([x[index] for x in device.terminal(0.7)], one.terminal(0.7), 1e-12)
        assert_close(device.admittance(0.7, 1e9)[index], one.admittance(0.7, 1e9), 1e-12)


def test_members_whose_circuits_differ_are_built_apart(read_part):
    body = ".if (mode > 1) / r2 a k 3 / .endif / r1 a x {ohms} / r3 x k {if(ohms > 1, 1, 2)}"
    device = read_part(wrap(body, "a k params: mode=0 ohms=1")).instance(
        mode=[[0], [2]], ohms=[0, 1, 4, 5]
    )
    g = 1 / np.array([2, 3, 5, 6])
    assert_close(device.terminal(1.0).i, [g, g + 1 / 3], 1e-14)
    with pytest.raises(dk.ParameterError, match=r"\(-1\)"):
        read_part(wrap("r1 a k {1/sqrt(p)}", "a k params: p=1")).instance(p=[1, 2, -1, 4])


def test_a_call_gives_the_same_bits_whatever_came_before(read_part):
    device, v = read_part(wrap(PIN)).instance(), np.linspace(-1, 1.2, 50)
    first = np.array(device.terminal(v))
    device.terminal([-300.0, 40.0])
    assert np.array_equal(device.terminal(v), first)


@pytest.mark.skipif(not hasattr(signal, "setitimer"), reason="there is no timer to interrupt with")
def test_a_long_solve_answers_ctrl_c(read_part):
    lines = "\n".join(f"x{k} n{k} n{k + 1} cell" for k in range(200))
    device = read_part(f"{CELL}.subckt part n0 n200\n{lines}\n.ends").instance()
    t, i = np.linspace(0, 1, 2_000_000), np.random.default_rng(0).uniform(-9, 0, 2_000_000)
    before = signal.signal(signal.SIGALRM, signal.default_int_handler)
    try:
        for call in lambda: device.voltage(i), lambda: dk.macro.transient(device, t, i=i):
            signal.setitimer(signal.ITIMER_REAL, 1.5)
            started = time.monotonic()
            with pytest.raises(KeyboardInterrupt):
                call()
            assert time.monotonic() - started < 60  # either call would take many minutes
    finally:
        signal.setitimer(signal.ITIMER_REAL, 0)
        signal.signal(signal.SIGALRM, before)
    assert np.isfinite(device.voltage(-1.0))


def mesh(side):
    """Return a square grid's netlist and its edges: resistors one way, and capacitors the other."""
    node = np.arange(side * side).reshape(side, side)
    edges = {"r": (node[:, :-1], node[:, 1:], 50.0), "c": (node[:-1], node[1:], 1e-9)}
    edges["rl"] = (*edges["c"][:2], 1e3)
    elements = [
        (name, a, b, value) for name, (*ends, value) in edges.items() for a, b in zip(*map(np.ravel, ends), strict=True)
    ]  # fmt: skip
    lines = " / ".join(f"{name}{a} n{a} n{b} {value}" for name, a, b, value in elements)
    return wrap(lines, f"n0 n{node.max()}"), elements


def test_a_mesh_has_the_admittance_of_dense_nodal_analysis(read_part):
    (text, elements), f = mesh(20), 3e6
    y = np.zeros((400, 400), complex)
    for name, a, b, value in elements:
        own = 2j * np.pi * f * value if name == "c" else 1 / value
        y[np.ix_([a, b], [a, b])] += own * np.array([[1, -1], [-1, 1]])
    assert_close(
        read_part(text).instance().admittance(0.0, f), 1 / np.linalg.inv(y[:-1, :-1])[0, 0], 1e-11
    )


@pytest.mark.skipif(not hasattr(signal, "setitimer"), reason="there is no timer to interrupt with")
def test_choosing_pivots_answers_ctrl_c(read_part):
    """One analysis is nearly all of this call, and a handler must get its turns within that."""
    device, turns = read_part(mesh(40)[0]).instance(), []
    current = device.terminal(1.0).i
    before = signal.signal(signal.SIGALRM, lambda *_: turns.append(time.process_time()))
    try:
        signal.setitimer(signal.ITIMER_REAL, 1e-3, 1e-3)
        expected = device.admittance(0.0, 3e6)
        signal.setitimer(signal.ITIMER_REAL, 0)
        whole = turns[-1] - turns[0]
        assert np.diff(turns).max() < whole / 2
        signal.signal(signal.SIGALRM, signal.default_int_handler)
        signal.setitimer(signal.ITIMER_REAL, whole / 10)
        with pytest.raises(KeyboardInterrupt):
            device.admittance(0.0, [3e6] * 1000)
    finally:
        signal.setitimer(signal.ITIMER_REAL, 0)
        signal.signal(signal.SIGALRM, before)
    assert (device.terminal(1.0).i, device.admittance(0.0, 3e6)) == (current, expected)


@pytest.mark.parametrize(
    ("body", "pins", "g", "i", "expected"),
    [
        ("d1 a k dd / .model dd d(ron=0.1 roff=1g vfwd=0.5 ilimit=1)", "", 0.1, 0.5, 0.547871),
        ("d1 a k dd / .model dd d(is=2e-20 n=1.9 rs=2)", "", 0, 0.02, 1.9 * VT * np.log(1e18) + 0.04),
        ("d1 a k dd / .model dd d(is=2e-20 n=1.9 rs=1u)", "", 1e-12, 0.02, 1.9 * VT * np.log(1e18)),
        ("d1 a k dd / d2 a2 k2 dd / .model dd d(rs=1)", "a2 k2", 0, 1e-3, VT * np.log(1e11) + 1e-3),
        ("d1 a k dd / b1 a k i=v(a,k)<0 ? -1m*(-v(a,k)/3.2)**8 : 0 / .model dd d", "", 0, -1e-3, -3.2),
    ],
)  # fmt: skip
def test_a_hosts_plain_newton_loop_converges(read_part, body, pins, g, i, expected):
    device = read_part(wrap(body, f"a k {pins}")).instance(
        pins=("a", "k"), ties=dict.fromkeys(pins.split())
    )
    assembly = dk.Assembly([(device, 0, -1)], nodes=1)
    assert_close(newton(assembly, g, i, most=20)[0], expected, 1e-6)
    assert_close(assembly.solve([[g]], [-i])[0], expected, 1e-6)


def test_x_may_be_the_current_array():
    parts = (
        dk.read_library(corpus("hard/scs205kg.lib")).subcircuits["scs205kg"],
        dk.JunctionModel(RS=1),
    )
    assembly = dk.Assembly([(part, 0, -1) for part in parts], nodes=1)
    x = np.linspace(0.6, 0.3, assembly.size)
    expected = x + Host(assembly)(x)[0]
    assembly.stamper(current=x)(x)
    assert_close(x, expected, 1e-14)


def test_how_often_vendors_parts_converge():
    """The figures are those of docs/accuracy.md. Wurth's TVS arrays and the sidacs latch."""
    counts = {name: np.zeros(2, int) for name in ("device", "solve", "newton")}
    for sweep in (*sweeps("parts"), *sweeps("hard")):
        try:
            device = sweep.device()
        except dk.ParameterError:
            continue
        assembly = dk.Assembly([(device, 0, -1)], nodes=1)
        latches = np.any(np.diff(sweep.v[sweep.i > 0]) * np.diff(sweep.i[sweep.i > 0]) < 0)
        latches |= "TVS" in sweep.file and any(
            " s" in f" {b.name}".replace("/", " ") for b in device._flat().circuits[0]
        )
        for i, v in zip(sweep.i.tolist(), sweep.v, strict=True):
            found = {"device": device.voltage(i), "solve": assembly.solve(current=[-i])[0]}
            found |= {} if latches else {"newton": newton(assembly, 1e-12, i)[0]}
            for name, x in found.items():
                counts[name] += abs(x / v - 1) <= 1e-3, 1
    assert counts["device"][0] == counts["solve"][0] == counts["solve"][1] > 700
    assert counts["newton"][0] >= 0.99 * counts["newton"][1] > 500


def test_an_assembly_names_its_unknowns_and_starts_at_rest(read_part):
    part = read_part(wrap("vz k x 4 / d1 x a dm / l1 a y 1n / r1 y k 1meg / .model dm d(rs=1)"))
    assembly = dk.Assembly([(dk.JunctionModel(RS=[1, 0, 2]), 0, 1), (part, [0, 1], -1)], nodes=2)
    assert assembly.names[:9] == (
        "v(0)", "v(1)", "v(x0[0]#internal)", "v(x0[2]#internal)", "v(x1[0].x)", "v(x1[0].y)",
        "i(x1[0].vz)", "i(x1[0].l1)", "v(x1[0].d1#internal)",
    )  # fmt: skip
    assert len(set(assembly.names)) == assembly.size
    start = assembly.start
    assert_close(start[[0, 1, 4]], [0, 0, -4], 1e-12)
    assert np.all(abs(Host(assembly)(start)[0][2:]) < 1e-14)
    start[:] = 7
    assert assembly.start[0] == 0


def test_solve_takes_a_hosts_voltage_sources_and_sparse_matrices():
    diode = dk.JunctionModel(RS=3).instance()
    assembly = dk.Assembly([(diode, 1, -1)], nodes=3)
    for ohms, volts in (100, 5.0), (1, 2.0), (10, -3.0):
        g = np.array([[1 / ohms, -1 / ohms, 1], [-1 / ohms, 1 / ohms, 0], [1, 0, 0]])
        for matrix in g, module("scipy.sparse").csr_array(g):
            x = assembly.solve(matrix, [0, 0, -volts])
            assert_close([x[0], diode.terminal(x[1]).i], [volts, -x[2]], 1e-12, atol=1e-15)
    with pytest.raises(ValueError, match=r"conductance has shape \(2, 2\), but the host has 3"):
        assembly.solve(np.eye(2))
    with pytest.raises(dk.ParameterError, match=r"current\[1\] = nan"):
        assembly.solve(g, [0, np.nan, 0])
    with pytest.raises(dk.SolveError, match="no solution was found"):
        assembly.solve(current=[0, 1, 0])

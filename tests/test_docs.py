"""Every example in the README and the manual runs, and every link leads somewhere.

A page's blocks run in order, in one namespace, beside a copy of examples/. Python blocks with >>>
are doctests. In shell blocks, the lines that start with `diodekern` are run.
"""

import doctest
import re
import shlex
import shutil

import pytest
from support import ROOT, missing

import diodekern as dk
from diodekern import _cli

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
FLAGS = doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE


def blocks(page):
    return re.findall(r"^```(python|sh)\n(.*?)^```", page.read_text("utf-8"), re.M | re.S)


def run_python(code, namespace, name):
    if not code.startswith(">>>"):
        exec(compile(code, name, "exec"), namespace)
        return
    test = doctest.DocTestParser().get_doctest(code, namespace, name, name, 0)
    try:
        doctest.DebugRunner(optionflags=FLAGS).run(test, clear_globs=False)
    except doctest.UnexpectedException as error:
        raise error.exc_info[1] from None
    except doctest.DocTestFailure as error:
        pytest.fail(f"{error.example.source}gave {error.got}and not {error.example.want}")
    namespace.update(test.globs)


def run_commands(code, capsys):
    for line in code.replace("\\\n", " ").splitlines():
        if line.startswith("diodekern "):
            status = _cli.main(shlex.split(line, comments=True)[1:])
            message = capsys.readouterr().err
            if "pip install" in message:
                missing(message)
            assert status == 0, f"{line}\n{message}"


@pytest.mark.parametrize("page", [page for page in PAGES if blocks(page)], ids=lambda p: p.name)
def test_examples(page, tmp_path, monkeypatch, capsys):
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("MPLBACKEND", "agg")
    namespace = {"__name__": "manual"}
    for language, code in blocks(page):
        try:
            if language == "python":
                run_python(code, namespace, page.name)
            else:
                run_commands(code, capsys)
        except ImportError as error:
            missing(f"an example needs an extra: {error}")


@pytest.mark.parametrize("page", PAGES, ids=lambda p: p.name)
def test_links(page):
    for path, anchor in re.findall(r"\]\((?!http)([^)#\s]*)#?([^)\s]*)\)", page.read_text("utf-8")):
        target = page.parent / path if path else page
        assert target.exists(), path
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text("utf-8"), re.M)
            assert anchor in [re.sub(r"[^\w -]", "", h.lower()).replace(" ", "-") for h in headings]


@pytest.mark.parametrize("page", PAGES, ids=lambda p: p.name)
def test_the_files_that_a_page_names_exist(page):
    pattern = r"(?<![\w/.])(?:tests|bench|examples|csrc|tools)/[\w/.*]*[\w*]"
    for name in re.findall(pattern, page.read_text("utf-8")):
        assert any(ROOT.glob(name)), name


def test_the_readme_lists_every_page():
    table = PAGES[0].read_text("utf-8").partition("## Manual")[2]
    assert set(re.findall(r"\(docs/([\w-]+\.md)\)", table)) == {page.name for page in PAGES[1:]}


@pytest.mark.parametrize("owner", [dk.JunctionModel, dk.Diode])
def test_docstrings(owner):
    runner = doctest.DocTestRunner(optionflags=FLAGS)
    for test in doctest.DocTestFinder().find(owner, module=False, globs=vars(dk)):
        runner.run(test)
    assert runner.tries
    assert not runner.failures

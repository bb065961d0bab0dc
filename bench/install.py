"""Time the README's install from source, for this checkout's HEAD and for another commit.

    python bench/install.py eb6c843

Each is cloned into a new folder and installed into a new virtual environment, with no compiler
cache. On a busy machine the CPU time is the steadier figure. Windows does not report it.
"""

import argparse
import os
import subprocess
import tempfile
import time
import venv
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]


def clock() -> tuple[float, float]:
    """Return the time, and the CPU time of the child processes that have ended [s]."""
    spent = os.times()
    return time.perf_counter(), spent.children_user + spent.children_system


def time_install(commit: str) -> tuple[float, float]:
    """Return the wait and the CPU time [s]."""
    find = ["git", "-C", str(ROOT), "rev-parse", "--verify", f"{commit}^{{commit}}"]
    name = subprocess.check_output(find, text=True).strip()
    with tempfile.TemporaryDirectory() as folder:
        clone, home = Path(folder, "clone"), Path(folder, "venv")
        subprocess.run(["git", "clone", "-qns", ROOT, clone], check=True)
        subprocess.run(["git", "-C", clone, "checkout", "-q", name], check=True)
        venv.create(home, with_pip=True)
        python = home / ("Scripts" if os.name == "nt" else "bin") / "python"
        # Python's own settings could lend the install packages or bytecode.
        settings = {k: v for k, v in os.environ.items() if not k.startswith("PYTHON")}
        settings["CCACHE_DISABLE"] = "1"
        install = [python, "-m", "pip", "install", "-q", ".[test]"]
        start = clock()
        subprocess.run(install, cwd=clone, env=settings, check=True)
        end = clock()
    return end[0] - start[0], end[1] - start[1]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("commit", help="the commit to compare with")
    other = parser.parse_args().commit
    print(f"{f'{os.cpu_count()} cores':12}{'wait [s]':>10}{'CPU [s]':>10}")
    times = []
    for commit in other, "HEAD":
        times.append(time_install(commit))
        print(f"{commit:12}{times[-1][0]:10.1f}{times[-1][1]:10.1f}", flush=True)
    ratios = (f"{ours / theirs:10.2f}" for theirs, ours in zip(*times, strict=True) if theirs)
    print(f"{'ratio':12}{''.join(ratios)}")


if __name__ == "__main__":
    main()

"""Install dsgejax outside the checkout and run its main job: from a wheel on one Python, from git on the other.

The wheel has the kernel, and gets the newest dependencies. The installation from git finds no compiler and gets the
lowest versions that `pyproject.toml` allows, and must work all the same.
"""

import json
import os
import shutil
import subprocess
import sys
import tempfile
import tomllib
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
CHECKS = """
import importlib.util, pathlib, arviz, dsgejax as dj
from dsgejax.storage import bundled_names
assert "site-packages" in dj.__file__ and pathlib.Path(dj.__file__).with_name("py.typed").exists()
assert not any(map(importlib.util.find_spec, ["models", "distributed", "pyarrow", "xlrd", "statsmodels"]))
assert [getattr(dj, name) for name in dj.__all__] and len(bundled_names()) == 9
assert len(dj.load("smets_wouters").data()) > 150
pathlib.Path("one.mod").write_text("var y; varexo e; model; y = 0.5*y(-1) + e; end; shocks; var e = 1; end;")
assert dj.load("one.mod").variables == ("y",)
table = dj.load("small_nk").data()
table.reset_index().astype({"date": str}).to_excel("table.xlsx", index=False)
pathlib.Path("table.csv").write_bytes(table.add_suffix("\\xe9").to_csv(sep=";", decimal=",").encode("cp1252"))
assert dj.read_data("table.xlsx").shape == dj.read_data("table.csv").shape == table.shape
dj.irf(dj.load("small_nk")).plot().savefig("chart.png")
fit = dj.load_fit("out/fit.nc")
assert len(arviz.summary(fit.trace)) == 13 and 0.6 < fit.mean["rho_r"] < 0.9
page = pathlib.Path("out/report.html").read_text()
assert page.count("<img") >= 11 and "Left out" not in page
try:
    dj.estimate_batch(fit.model, client=object())
except dj.DsgeError as error:
    assert "dsgejax[dask]" in str(error)
else:
    raise AssertionError("A missing extra must be named.")
print("ArviZ", arviz.__version__)
"""


def run(*command: object, folder: Path = ROOT, **settings: str) -> str:
    done = subprocess.run(
        list(map(str, command)), cwd=folder, env=os.environ | settings, capture_output=True, text=True
    )
    if done.returncode:
        raise SystemExit(f"{' '.join(map(str, command))[:200]} failed:\n{done.stdout[-3000:]}\n{done.stderr[-3000:]}")
    return done.stdout.strip()


def find_python(version: str) -> str | None:
    candidates = [shutil.which(f"python{version}")]
    if shutil.which("pyenv"):
        candidates += map(str, Path(run("pyenv", "root")).glob(f"versions/{version}*/bin/python"))
    works = (path for path in candidates if path and not subprocess.run([path, "-V"], capture_output=True).returncode)
    return next(works, None)


def lowest_versions() -> list[str]:
    needed = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]["dependencies"]
    return [requirement.replace(">=", "==") for requirement in needed]


def check(version: str, kind: str) -> None:
    python = find_python(version)
    if python is None:
        raise SystemExit(f"Python {version} is not installed, so installing on it cannot be checked.")
    with tempfile.TemporaryDirectory() as name:
        folder, source = Path(name), f"git+{ROOT.as_uri()}"
        if kind == "wheel":
            # Built from a copy, so that the checkout stays clean and no stale build/ is packed.
            shutil.copytree(
                ROOT,
                folder / "source",
                ignore=shutil.ignore_patterns(".*", "build", "*.egg-info", "results", "libdsgejax.*"),
            )
            run(sys.executable, "-m", "pip", "wheel", "--no-deps", "--wheel-dir", folder, folder / "source")
            source = str(next(folder.glob("*.whl")))
        run(python, "-m", "venv", folder / "venv")
        programs = folder / "venv" / "bin"
        run(
            programs / "pip",
            "install",
            "--no-compile",
            source,
            *(lowest_versions() if kind == "git" else ()),
            CXX="no-compiler",
        )
        facts = json.loads(run(programs / "dsgejax", "info", "--json", folder=folder))
        if facts["native"] != (kind == "wheel") or not (facts["native"] or "no C++ compiler" in facts["reason"]):
            raise SystemExit(f"From {kind}, the wrong path runs: {facts['reason']}")
        print(f"jaxlib {facts['versions']['jaxlib']}: {facts['reason']}")
        run(programs / "dsgejax", "estimate", "small_nk", "--draws", 100, "--chains", 2, "--out", "out", folder=folder)
        print(f"Python {version}, from {kind}: works, with", run(programs / "python", "-c", CHECKS, folder=folder))
        run(programs / "python", "-c", "import dsgejax; dsgejax.load('rbc')", folder=ROOT)


if __name__ == "__main__":
    # Python 3.12 gets a later jaxlib than the one whose headers built the wheel.
    with ThreadPoolExecutor() as pool:
        list(pool.map(check, ("3.11", "3.12"), ("git", "wheel")))

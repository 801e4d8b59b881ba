"""The package as users install it."""

import json
import os
import shutil
import subprocess
import sys
import zipfile
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
FOLDERS = ["models", "analytic", "simulate", "readers", "fitting", "validate", "cli"]
LOOSE_FILES = ["py.typed", *(file.name for file in ROOT.glob("*.py"))]
MM1 = "Queue(Poisson(0.5), Exponential(rate=1))"


@pytest.fixture(scope="module")
def installed(tmp_path_factory):
    """The folder into which a freshly built wheel was unpacked."""
    work = tmp_path_factory.mktemp("wheel")
    for name in FOLDERS:
        shutil.copytree(ROOT / name, work / name, ignore=shutil.ignore_patterns("__pycache__"))
    for name in ("pyproject.toml", "README.md", "LICENSE", *LOOSE_FILES):
        shutil.copy(ROOT / name, work)
    build = [sys.executable, "-m", "build", "--wheel", "--no-isolation", str(work)]
    subprocess.run(build, check=True, capture_output=True, cwd=work.parent)
    zipfile.ZipFile(next(work.glob("dist/*.whl"))).extractall(work / "site")
    return work / "site"


def files_in(root):
    paths = [root / name for name in LOOSE_FILES]
    paths += [path for name in FOLDERS for path in (root / name).rglob("*")]
    files = (path for path in paths if path.is_file() and "__pycache__" not in path.parts)
    return {file.relative_to(root) for file in files}


def test_the_wheel_holds_every_module_and_data_file(installed):
    assert files_in(installed / "queuecheck") == files_in(ROOT)
    assert {path.name.split("-")[0] for path in installed.iterdir()} == {"queuecheck"}


def test_a_read_only_install_runs_beside_a_users_own_files_and_caches(installed, tmp_path):
    site = Path(shutil.copytree(installed, tmp_path / "site"))
    # A file in the cache folder's place stops even the superuser from writing there.
    for package in site.rglob("__init__.py"):
        (package.parent / "__pycache__").touch()
    for name in FOLDERS:
        (tmp_path / f"{name}.py").write_text("raise SystemExit('the wrong module was imported')")
    (tmp_path / "s.toml").write_text(
        f'[[claim]]\nmodel = "{MM1}"\nquantity = "E(wait)"\nvalue = 1.0'
    )

    def run(home):
        names = {"PYTHONPATH": site, "HOME": home, "XDG_CACHE_HOME": home, "NUMBA_DEBUG_CACHE": 1}
        environment = {**os.environ, **{k: str(v) for k, v in names.items()}, "NUMBA_CACHE_DIR": ""}
        command = [sys.executable, "-m", "queuecheck", "run", "s.toml"]
        done = subprocess.run(
            command, cwd=tmp_path, env=environment, capture_output=True, text=True
        )
        assert done.returncode == 0, done.stderr
        assert json.loads((tmp_path / "reports/results.json").read_text())["status"] == "pass"
        return done.stdout

    assert f"saved to '{tmp_path}" in run(tmp_path / "home")
    again = run(tmp_path / "home")
    assert f"loaded from '{tmp_path}" in again and "saved to" not in again
    assert "[cache]" not in run(tmp_path / "s.toml" / "nowhere")

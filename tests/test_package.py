"""The package as a whole: its data, its self-check, and a wheel used away from the checkout."""

import hashlib
import os
import shutil
import subprocess
import sys
import zipfile
from pathlib import Path

import editables
import pandas as pd
import pytest
from hatchling.builders.wheel import WheelBuilder
from library_wheel import build_wheel

import simeq_lib as sq
from simeq_lib import __main__ as self_check
from simeq_lib.datasets import data_directory

ROOT = Path(__file__).resolve().parents[1]

# Not every cell reaches a test of an estimate, so the files are pinned whole.
DIGESTS = {
    "card": "b828af1d8b59cea2",
    "china": "61c2ee589306d392",
    "crime": "9ebc305232d516a0",
    "employment": "c29e2a24dfbf034f",
    "fish": "88f0c21030251a00",
    "grunfeld": "8fa032fe672a8d8c",
    "klein": "17211dc37e1b2e51",
    "kmenta": "0971af8e2e652e10",
    "manufacturing": "6254a85ccccf368c",
    "mothers": "bc5bee24aa6a7627",
    "mroz": "634ff8e08ccedba6",
    "pensions": "8cc924dfcefcc41d",
    "pine": "0bb0adc28950728a",
    "prisons": "3728bc93dfd0f306",
    "tiny": "233c57e9df73242e",
    "usmacro": "33d98560da28bf3d",
}


@pytest.mark.parametrize("name", DIGESTS)
def test_the_data_are_as_published(name):
    content = (data_directory() / f"{name}.csv").read_bytes().replace(b"\r\n", b"\n")
    assert hashlib.sha256(content).hexdigest()[:16] == DIGESTS[name]
    assert len(sq.load(name)) == content.count(b"\n") - 1


def test_quarterly_data_are_indexed_by_periods():
    quarters = pd.period_range("1950Q1", "2000Q4", freq="Q", name="quarter")
    pd.testing.assert_index_equal(sq.load("usmacro").index, quarters)


@pytest.mark.parametrize(
    ("method", "slope"), [("ols", -3 / 4), ("2sls", -2), ("liml", -11 / 5), ("gmm", -4 / 3)]
)
def test_the_six_day_market_has_the_slopes_found_by_pencil(method, slope):
    equations = "demand: q ~ 0 + p + income\nsupply: q ~ 0 + p + rain + fuel"
    model = sq.Model(equations, endogenous=["p", "q"])
    assert model.fit(sq.load("tiny"), method).params["demand", "p"] == pytest.approx(slope)


def test_load_names_the_choices():
    with pytest.raises(sq.DataError, match="Did you mean 'klein'"):
        sq.load("Klein")
    with pytest.raises(sq.DataError, match="choices are card, china"):
        sq.load("../pyproject")


def test_import_loads_nothing_heavy():
    heavy = "{'sympy', 'matplotlib', 'formulaic', 'openpyxl', 'scipy.stats'}"
    code = f"import sys, simeq_lib; print(*{heavy} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == ""


@pytest.mark.parametrize("column", ["estimate", "std_error"])
@pytest.mark.parametrize("factor", [1 + 1e-7, float("nan")])
def test_the_self_check_fails_on_a_mismatch(column, factor, tmp_path, monkeypatch, capsys):
    peers = pd.read_csv(data_directory() / "peers.csv")
    peers.loc[30, column] *= factor
    peers.to_csv(tmp_path / "peers.csv", index=False)
    monkeypatch.setattr(self_check, "data_directory", lambda: tmp_path)
    assert self_check.main() == 1
    assert capsys.readouterr().out.count("MISMATCH") == 1


def test_a_wheel_checks_itself_away_from_the_checkout(tmp_path):
    build_wheel(ROOT, tmp_path)
    site = tmp_path / "site"
    zipfile.ZipFile(next(tmp_path.glob("*.whl"))).extractall(site)

    def run():
        environment = os.environ | {"PYTHONPATH": str(site)}
        command = [sys.executable, "-m", "simeq_lib"]
        return subprocess.run(
            command, cwd=tmp_path, env=environment, capture_output=True, text=True
        )

    passed = run()
    assert passed.returncode == 0
    assert "51 of 51 estimates agree" in passed.stdout
    # Spoiling the wheel's own data proves that they, and not the checkout's, were read.
    data = site / "simeq_lib" / "_data"
    shutil.copy(data / "kmenta.csv", data / "china.csv")
    assert run().returncode == 1


def test_an_editable_install_finds_a_clone_in_any_folder(tmp_path):
    clone, site = tmp_path / "Zoë 的书", tmp_path / "site"
    (clone / "simeq_lib").mkdir(parents=True)
    (clone / "simeq_lib" / "__init__.py").write_text("print('the clone')", encoding="utf-8")
    for name in ["pyproject.toml", "README.md"]:
        shutil.copy(ROOT / name, clone)
    (wheel,) = WheelBuilder(str(clone)).build(directory=str(tmp_path), versions=["editable"])
    with zipfile.ZipFile(wheel) as archive:
        archive.extractall(site)
    # Python 3.11 reads this file in the system's code page, whatever it was written in.
    (paths,) = site.glob("*.pth")
    assert paths.read_bytes().isascii()
    shutil.copytree(Path(editables.__file__).parent, site / "editables")  # as pip would fetch it
    code = "import site; site.addsitedir('site'); import simeq_lib"
    assert b"the clone" in subprocess.check_output([sys.executable, "-S", "-c", code], cwd=tmp_path)


def test_the_example_in_the_readme_runs(capsys):
    text = (ROOT / "README.md").read_text(encoding="utf-8")
    exec(text.split("```python\n")[1].split("```")[0], {})
    assert "16.44" in capsys.readouterr().out  # The intercept of consumption, by 3SLS.

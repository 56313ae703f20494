"""The pins, and what run.py installs from them and when."""

import subprocess
import sys
import tomllib
from concurrent.futures import ThreadPoolExecutor

import pytest
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

import run
from tests.pins.refresh import READERS_GROUPS, other_groups


@pytest.fixture
def steps(tmp_path, monkeypatch):
    """A project in which the steps of an installation are listed, not taken."""
    taken, venv = [], tmp_path / ".venv"

    def create():
        taken.append("create")
        venv.mkdir(exist_ok=True)
        for path in venv.glob("*.*"):
            path.unlink()
        (venv / "pyvenv.cfg").write_text(f"command = python3 -m venv {venv}\n", encoding="utf-8")
        (venv / "maker").write_text(run.interpreter(), encoding="utf-8")

    def pip(*words):
        if words[0] == "uninstall":
            taken.append(f"remove {' '.join(words[2:])}")
        elif "-r" in words:
            taken.append(" ".join(run.lines_of(venv / "requirements.txt")))

    (tmp_path / "tests" / "pins").mkdir(parents=True)
    for name, value in [("ROOT", tmp_path), ("VENV", venv), ("STAMP", venv / "pins.sha256")]:
        monkeypatch.setattr(run, name, value)
    monkeypatch.setattr(run, "python", lambda *_, **__: 0)
    monkeypatch.setattr(run, "create", create)
    monkeypatch.setattr(run, "pip", pip)
    monkeypatch.setattr(run, "venv_interpreter", lambda: "".join(run.lines_of(venv / "maker")))
    pin("requirements.txt", "# A remark\n-e .\nnumpy==2.0")
    pin("tests/pins/lint.txt", "ruff==1")
    pin("tests/pins/lab.txt", "jupyterlab==4")
    return taken


def pin(name, text):
    (run.ROOT / name).write_text(text, encoding="utf-8")


def test_a_command_fetches_what_it_needs_once_and_it_stays(steps):
    for command in ["test", "test", "lint", "test", "lint", "lab"]:
        assert run.main([command]) == 0
    assert steps == [
        "create",
        "numpy==2.0",
        "numpy==2.0 ruff==1",
        "jupyterlab==4 numpy==2.0 ruff==1",
    ]


def test_install_fetches_the_named_groups_or_all(steps, capsys):
    run.main(["install", "lab"])
    run.main(["install"])
    assert steps[1:] == ["jupyterlab==4 numpy==2.0", "jupyterlab==4 numpy==2.0 ruff==1"]
    with pytest.raises(SystemExit):
        run.main(["install", "labs"])
    assert "choose from lab, lint" in capsys.readouterr().err


def test_changed_pins_are_installed_in_place_if_they_are_in_use(steps):
    run.prepare("lint")
    steps.clear()
    pin("tests/pins/lab.txt", "jupyterlab==5")
    run.prepare()
    assert steps == []
    pin("tests/pins/lint.txt", "mypy==2")
    run.prepare()
    assert steps == ["remove ruff", "mypy==2 numpy==2.0"]


def test_a_group_that_cannot_be_fetched_does_not_stop_other_commands(steps, monkeypatch, capsys):
    def fail(*_):
        raise run.CommandError("no network")

    run.prepare()
    with monkeypatch.context() as patch:
        patch.setattr(run, "pip", fail)
        assert run.main(["lab"]) == 1
    assert "no network" in capsys.readouterr().err
    steps.clear()
    assert run.main(["test"]) == 0
    assert steps == ["remove jupyterlab", "numpy==2.0"]


def test_another_python_makes_the_environment_afresh_and_says_why(steps, monkeypatch, capsys):
    first = run.interpreter()
    run.prepare("lint")
    monkeypatch.setattr(run, "interpreter", lambda: "CPython 4.0.0")
    run.prepare()
    assert steps == ["create", "numpy==2.0 ruff==1"] * 2
    assert f"made by {first}, and this is CPython 4.0.0" in capsys.readouterr().out


@pytest.mark.parametrize("damage", ["moved", "no python", "no pip"])
def test_a_moved_or_broken_environment_is_made_afresh(steps, monkeypatch, damage):
    run.prepare()
    if damage == "moved":
        pin(".venv/pyvenv.cfg", "command = python3 -m venv /elsewhere/.venv\n")
    elif damage == "no python":
        monkeypatch.setattr(run, "venv_interpreter", lambda: None)
    else:
        monkeypatch.setattr(run, "python", lambda *words, **_: int("pip" in words))
    run.install([])
    assert steps.count("create") == 2


def test_the_environments_python_is_asked_which_it_is(tmp_path, monkeypatch):
    assert run.venv_interpreter() == run.interpreter()
    monkeypatch.setattr(run, "PYTHON", tmp_path / "absent")
    assert run.venv_interpreter() is None


def test_simultaneous_runs_install_once(steps):
    with ThreadPoolExecutor(4) as pool:
        list(pool.map(lambda _: run.prepare(), range(4)))
    assert steps == ["create", "numpy==2.0"]


def test_a_lock_keeps_others_out_until_it_is_released(tmp_path):
    with (tmp_path / "lock").open("ab") as other:
        with run.locked(tmp_path / "lock"):
            assert not run.try_lock(other.fileno())
        assert run.try_lock(other.fileno())


def test_the_pins_are_exact_and_hold_no_address():
    for path in [run.ROOT / "requirements.txt", *run.ROOT.glob("tests/pins/*.txt")]:
        for line in run.lines_of(path):
            assert line.startswith("#") or line == "-e ." or "==" in line.partition(";")[0]
            assert "/" not in line


def test_each_group_has_pins_that_meet_what_is_declared():
    assert run.groups() == other_groups()
    assert set().union(*run.NEEDS.values()) <= set(run.groups())
    settings = tomllib.loads((run.ROOT / "pyproject.toml").read_text(encoding="utf-8"))
    project = settings["project"]
    declared = [([], project["dependencies"])]
    declared += [([], extra) for extra in project["optional-dependencies"].values()]
    for name, group in settings["dependency-groups"].items():
        declared.append(([] if name in READERS_GROUPS else [name], group))
    for chosen, requirements in declared:
        pins = [line.partition(";")[0].strip().split("==") for line in run.pins(chosen)]
        for wanted in map(Requirement, requirements):
            versions = [version for name, version in pins if name == canonicalize_name(wanted.name)]
            assert versions, f"{wanted} is not pinned: run `python3 run.py pins`"
            assert all(version in wanted.specifier for version in versions), wanted


def test_a_reader_installs_no_contributors_tool():
    tools = {"jupyterlab", "linearmodels", "mypy", "playwright", "ruff", "uv"}
    assert tools <= run.packages(run.pins(run.groups())) - run.packages(run.pins([]))


@pytest.mark.parametrize(("options", "status"), [([], 0), (["--no-skips"], 1)])
def test_a_skip_says_how_to_get_what_is_missing_and_can_be_forbidden(
    tmp_path, monkeypatch, options, status
):
    (tmp_path / "test_it.py").write_text(
        "from tests.optional import require\n"
        "def test_runs(): require('pytest', 'lint')\n"
        "def test_skips(): require('no_such_module', 'lint')\n",
        encoding="utf-8",
    )
    plugins = ["--disable-plugin-autoload", "-p", "tests.optional"]
    command = [sys.executable, "-m", "pytest", "-rs", *plugins, *options]
    monkeypatch.setenv("PYTHONPATH", str(run.ROOT))
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert done.returncode == status
    assert "1 passed, 1 skipped" in done.stdout
    assert "run.py install lint" in done.stdout

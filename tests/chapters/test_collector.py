"""The test of a chapter's output fails whenever it should."""

import os
import subprocess
import sys
from xml.etree import ElementTree

import pytest

from tests.chapters.samples import cell, page
from tests.chapters.source import ROOT
from tests.chapters.transcript import html_text

PRINTS, RECORDED = cell("print(0.81)"), ">>> print(0.81)\n0.81\n\n"
IMAGE = "display({'image/png': 'AAAA'}, raw=True)"

# name: the chapter, its snapshot, and what the failure says
FAULTY = {
    "changed": (page(PRINTS), ">>> print(0.81)\n0.82\n\n", "-0.82\n+0.81"),
    "missing": (page(PRINTS), None, "there is no snapshot"),
    "stale": (page(PRINTS), RECORDED + ">>> gone\n1\n\n", "->>> gone"),
    "emptied": (page("Words."), RECORDED, "no cells are left"),
    "warns": (page(cell("import warnings\nwarnings.warn('careful')")), "", "wrote to stderr"),
    "raises": (page(cell("# NBVAL_SKIP\n1 / 0")), "", "ZeroDivisionError"),
    "survives": (page(cell("x = 1", "raises-exception")), "", "raised none"),
    "bare-figure": (page(cell(IMAGE)), f">>> {IMAGE}\n[figure]\n\n", "mystnb.image.alt"),
    "reads-the-checkout": (page(cell("open('sound.md')")), "", "FileNotFoundError"),
    "no-front-matter": (PRINTS, RECORDED, "front matter"),
}


def write(root, name, text, snapshot=None):
    (root / "book").mkdir(exist_ok=True)
    (root / "book" / f"{name}.md").write_text(text, encoding="utf-8")
    path = root / "tests" / "chapters" / "snapshots" / f"{name}.txt"
    path.parent.mkdir(parents=True, exist_ok=True)
    if snapshot is not None:
        path.write_text(snapshot, encoding="utf-8")
    return path


def failures(root, *options):
    """Run pytest on a small book, and return each test's failure by name, or None for a pass."""
    (root / "pytest.ini").write_text("[pytest]\naddopts = -p tests.chapters.collector\n")
    command = [sys.executable, "-m", "pytest", "book", "--junitxml=report.xml", *options]
    environment = os.environ | {"PYTHONPATH": str(ROOT)}
    subprocess.run(command, cwd=root, env=environment, capture_output=True, check=False)
    return {
        (test.get("classname").split(".")[1], test.get("name")): "".join(test.itertext()) or None
        for test in ElementTree.parse(root / "report.xml").iter("testcase")
    }


@pytest.fixture(scope="module")
def outcomes(tmp_path_factory):
    root = tmp_path_factory.mktemp("faulty")
    write(root, "sound", page(PRINTS, "It is 0.81, not 0.99."), RECORDED)
    for name, (text, snapshot, _) in FAULTY.items():
        write(root, name, text, snapshot)
    return failures(root, "-k", "output or numbers")


def test_only_the_sound_chapter_passes_and_each_failure_says_why(outcomes):
    assert outcomes["sound", "output"] is None
    for name, (_, _, message) in FAULTY.items():
        assert message in (outcomes[name, "output"] or ""), name
    assert "0.99 is in neither" in outcomes["sound", "numbers_come_from_code"]


def test_a_snapshot_records_what_the_page_shows(tmp_path):
    rich = "display({'text/html': '<b>β</b>', 'text/plain': 'other'}, raw=True)"
    text = page(cell("x = 2"), PRINTS, cell(rich), cell("x / 0", "raises-exception"))
    snapshot = write(tmp_path, "new", text, "old")
    assert failures(tmp_path, "--write-snapshots") == {("new", "output"): None}
    expected = f"{RECORDED}>>> {rich}\nβ\n\n>>> x / 0\nZeroDivisionError: division by zero\n\n"
    assert snapshot.read_text(encoding="utf-8") == expected


def test_a_table_is_recorded_row_by_row_without_its_styles():
    html = "<style>#T_1f {}</style><table id='T_1f'><tr><th>P</th>\n<td>0.81</td></tr></table>"
    assert html_text(html) == "P | 0.81"

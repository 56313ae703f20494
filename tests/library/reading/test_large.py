"""A large table is read the quick way, to the same frame and the same messages as cell by cell."""

import warnings

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pandas.testing import assert_frame_equal

import simeq_lib as sq
from simeq_lib.reading import blocks, large, read
from tests.library.reading.layouts import MANY_UNITS, ONE_UNIT

ROWS = 300


def outcome(content, **arguments):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        try:
            return sq.read_data(content, **arguments), [str(w.message) for w in caught]
        except sq.DataError as error:
            return None, [str(error)]


def compare(text, **arguments):
    """Read text both ways. Return whether the quick way saw it through."""
    slow_calls = []

    def refuse(*_):
        raise blocks.IrregularError

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(read, "large_frame", refuse)
        slow, said = outcome(text.encode(), **arguments)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(large, "EDGE", 100)
        patch.setattr(blocks, "_SIZE", 500)
        find_table = read.find_table
        patch.setattr(read, "find_table", lambda *a: slow_calls.append(1) or find_table(*a))
        quick, told = outcome(text.encode(), **arguments)
    assert told == said
    if slow is not None:
        assert_frame_equal(quick, slow, check_exact=True)
    return not slow_calls


def table(cell, odd=None, sep=",", end="\n"):
    """Write three columns, the second made by ``cell``, with one odd line in the middle."""
    rows = [sep.join([str(n * 7 % 13), cell(n), str(n % 5)]) for n in range(ROWS)]
    if odd is not None:
        rows[ROWS // 2] = odd
    return end.join([sep.join("abc"), *rows, ""])


CELLS = {
    "decimals": lambda n: repr(float(np.sin(n + 1) * 10.0 ** (n % 9 - 6))),
    "whole numbers": str,
    "gaps": lambda n: ["", "NA", "n/A", "..", "1.5"][n % 5],
    "words": lambda n: f"firm {n}",
    "quoted words": lambda n: f'"Firm, ""{n}"""',
    "words on two lines": lambda n: f'"one\r\n{n} more"',
    "padded words": lambda n: f" é{n % 3}\xa0",
    "truth values": lambda n: ["TRUE", "false"][n % 2],
    "truth values with gaps": lambda n: ["True", "False", ""][n % 3],
    "dates": lambda n: str(np.datetime64("2020-01-01") - np.timedelta64(n, "D")),
    "repeated dates": lambda n: f"{n % 28 + 1}/3/1990",
    "quarters": lambda n: f"{1900 + n // 4}Q{n % 4 + 1}",
    "long labels": lambda n: str(10**17 + n) * (n % 7 > 0),
}
ODD_LINES = [
    *["1,2", "1,2,3,4", "", ",,", '"","",""', " , , ", "NA,NA,NA", "# a,b,c", "a,b,c", '1,"2,3'],
    *[
        f"1,{cell},3"
        for cell in ["-", ":", "2 p", "#REF!", "１２", '"1,234"', "INF", "1e3", "0x1F"]
    ],
    *[f"1,{cell},3" for cell in ['5" nail', '"a"b', "True", "+7", " 8 ", "9" * 19, "9" * 25, "\0"]],
]


@pytest.mark.parametrize("kind", CELLS)
@pytest.mark.parametrize(("sep", "end"), [(",", "\n"), ("\t", "\r\n")])
def test_a_clean_table_of_any_kind_goes_the_quick_way(kind, sep, end):
    assert compare(table(CELLS[kind], sep=sep, end=end))


@pytest.mark.parametrize("odd", ODD_LINES)
@pytest.mark.parametrize("kind", ["whole numbers", "words"])
def test_no_guard_is_lost_on_a_line_in_the_middle(kind, odd):
    compare(table(CELLS[kind], odd))


@pytest.mark.parametrize("odd", ["007,1,1", "1,007,1", '1,"007",1', "1,2, 01", "1,07.5,1"])
def test_a_label_with_leading_zeros_is_seen_wherever_it_stands(odd):
    text = table(str, odd)
    assert compare(text)
    assert len(outcome(text)[1]) == ("." not in odd)


def test_codes_that_differ_in_a_last_zero_are_seen():
    text = table(lambda n: f"1.{n + 1}").replace("b", "code")
    assert compare(text)
    assert "'1.1' on line 2 and '1.10' on line 11" in outcome(text)[1][0]


def test_a_stray_word_among_numbers_with_many_gaps_is_pointed_out():
    text = table(lambda n: ["", "7"][n % 2], "1,seven,1")
    assert compare(text)
    assert "'seven' on line 152 is not a plain number" in outcome(text)[1][0]


def test_a_short_line_does_not_hide_behind_a_long_one():
    assert not compare(table(str, "1,2\n1,2,3,4"))


@pytest.mark.parametrize(
    ("text", "arguments"),
    [
        ("Title\n\n" + table(str) + "\nSource: a survey\n", {}),
        (table(str) + "\n\n", {}),
        (table(str).rstrip(), {}),
        ("\ufeff" + table(str), {"missing": ["3", "none"]}),
        (table(lambda n: f"{n},5", sep=";"), {}),
        (table(lambda n: f"{n + 1}.234", sep=";"), {"decimal": ","}),
        (table(lambda n: f"{n + 1}.234", sep=";"), {}),
        (table(str, "1;2.500;3", sep=";"), {}),
        (table(str) + f"{sum(n * 7 % 13 for n in range(ROWS))},{sum(range(ROWS))},0\n", {}),
        ("Country,1990,1991\n" + "".join(f"L{n},{n},NA\n" for n in range(ROWS)), {}),
    ],
)
def test_titles_notes_marks_and_totals(text, arguments):
    assert compare(text, **arguments)


@pytest.mark.parametrize("layout", [*ONE_UNIT, *MANY_UNITS])
def test_the_offices_layouts(layout):
    compare((ONE_UNIT | MANY_UNITS)[layout](150)[0])


@settings(max_examples=25, deadline=None, derandomize=True)
@given(st.sampled_from(list(CELLS)), st.text('12.,"e-N/A \t\r\n#', max_size=9))
def test_any_line_in_the_middle(kind, odd):
    compare(table(CELLS[kind], odd))


@pytest.mark.parametrize("form", ["%Y-%m-%d %H:%M", "%d/%m/%Y %H:%M:%S", "%m/%d/%Y %H:%M"])
def test_a_file_on_disk_with_a_time_for_each_row(form, tmp_path):
    times = pd.date_range("2020-01-01", periods=12_000, freq="7min")[::-1]
    path = tmp_path / "ticks.csv"
    rows = (f"{time},{n}\n" for n, time in enumerate(times.strftime(form)))
    path.write_text("when,x\n" + "".join(rows), encoding="utf-8")
    frame = sq.read_data(path)
    assert (frame.index == times[::-1]).all()
    assert frame["x"].tolist() == list(range(12_000))[::-1]

"""A table as people really save it gives the clean frame, or a message that says what to do."""

import io
import re

import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

import simeq_lib as sq
from simeq_lib.reading import grids

CLEAN = "year,Y,r,n\n1990,1234.5,-0.25,7\n1991,12345.25,0.5,8\n1992,1234567.5,,9\n"
FRAME = pd.DataFrame(
    {"Y": [1234.5, 12345.25, 1234567.5], "r": [-0.25, 0.5, np.nan], "n": [7, 8, 9]},
    pd.Index([1990, 1991, 1992], name="year"),
)
HEAD, *ROWS = CLEAN.splitlines()
EUROPEAN = CLEAN.replace(",", ";").replace(".", ",")


def grouped(text, mark, quote=""):
    def group(found):
        return quote + f"{int(found[1]):,}".replace(",", mark) + found[2] + quote

    return re.sub(r"(?<=[,;\t])(\d{4,})([.,]\d+)", group, text)


SAVED = {
    "clean": CLEAN,
    "Windows line ends": CLEAN.replace("\n", "\r\n"),
    "old Mac line ends": CLEAN.replace("\n", "\r"),
    "tabs": CLEAN.replace(",", "\t"),
    "spaces": CLEAN.replace(",,", ",NA,").replace(",", "   "),
    "Markdown": "\n".join(f"| {r.replace(',', ' | ')} |" for r in [HEAD, "---,--:,---,---", *ROWS]),
    "semicolons": CLEAN.replace(",", ";"),
    "decimal commas": EUROPEAN,
    "declared separator": "sep=;\n" + EUROPEAN,
    "thousands by point": grouped(EUROPEAN, "."),
    "thousands by comma": grouped(CLEAN, ",", '"'),
    "thousands by space": grouped(EUROPEAN, "\u202f"),
    "thousands by apostrophe": grouped(CLEAN, "'"),
    "title": "Table 1\nOutput, rates\n\n" + CLEAN,
    "padded title": "Table 1,,,\n,,,\n" + CLEAN,
    "title with commas": "Output, rates, counts\n" + CLEAN,
    "comments": "# made in 2020, by hand, with care, twice\n" + CLEAN,
    "notes": CLEAN + "\nSource: a survey\nPreliminary,,,\n",
    "empty rows and columns": "\n,,,,,\n".join(f",{row}," for row in [HEAD, *ROWS]),
    "padded": CLEAN.replace(",", " , ").replace("Y", "\xa0Y\u200b"),
    "quoted": re.sub(r"[^,\n]+", r'"\g<0>"', CLEAN),
    "newest first": "\n".join([HEAD, *ROWS[::-1]]),
    "typographic digits": CLEAN.replace("-", "−").replace("7", "７"),
    "years with a suffix": re.sub(r"(199\d),", r"\1年,", CLEAN),
    "years with a point": re.sub(r"(199\d),", r"\1.0,", CLEAN),
    "exponents": CLEAN.replace("1234.5,", "1.2345E+03,"),
    **{f"missing as {m}": CLEAN.replace(",,", f",{m},") for m in ("NA", ".", "n/a", "#N/A", "..")},
}


@pytest.mark.parametrize("kind", SAVED)
def test_text_in_any_ordinary_form(kind):
    assert_frame_equal(sq.read_data(SAVED[kind]), FRAME, check_exact=True)


@pytest.mark.parametrize("name", ["klein", "china", "kmenta", "grunfeld", "mroz"])
def test_the_books_own_files(name):
    assert_frame_equal(sq.read_data(sq.datasets.data_directory() / f"{name}.csv"), sq.load(name))


@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"]
)
def test_unicode(encoding, tmp_path):
    (tmp_path / "t.txt").write_bytes(CLEAN.replace("Y", "消费").encode(encoding))
    assert_frame_equal(sq.read_data(str(tmp_path / "t.txt")), FRAME.rename(columns={"Y": "消费"}))


@pytest.mark.parametrize(
    ("encoding", "name"),
    [
        ("cp1252", "Größe in €"),
        ("cp1252", "firm’s output"),
        ("cp1252", "côté"),
        ("gbk", "消费"),
        ("gbk", "国内生产总值（亿元）"),
        ("cp932", "消費"),
        ("cp932", "デフレーター"),
    ],
)
def test_a_code_page_is_inferred_aloud(encoding, name):
    content, expected = CLEAN.replace("Y", name).encode(encoding), FRAME.rename(columns={"Y": name})
    with pytest.warns(sq.SimeqWarning, match=f"read as {encoding}"):
        assert_frame_equal(sq.read_data(content), expected)
    assert_frame_equal(sq.read_data(io.BytesIO(content), encoding=encoding), expected)


def workbook(**sheets):
    file = io.BytesIO()
    with pd.ExcelWriter(file) as writer:
        for name, frame in sheets.items():
            frame.to_excel(writer, sheet_name=name, startrow=2, startcol=1)
            writer.sheets[name]["A1"] = "A title"
    return file.getvalue()


def test_workbooks():
    prose = pd.DataFrame({"about": ["words"]}, ["only"])
    assert_frame_equal(sq.read_data(workbook(notes=prose, data=FRAME[::-1])), FRAME)
    two = workbook(a=FRAME * 2, b=FRAME)
    assert_frame_equal(sq.read_data(two, sheet="b"), FRAME)
    with pytest.raises(sq.DataError, match=r"sheets 'a' and 'b'. Choose with sheet="):
        sq.read_data(two)
    with pytest.raises(sq.DataError, match="no sheet 'c'"):
        sq.read_data(two, sheet="c")


@pytest.mark.parametrize("version", [114, 117, 118])
def test_stata_files(version):
    file = io.BytesIO()
    FRAME[::-1].to_stata(file, version=version, value_labels={"n": {7: "seven"}})
    assert_frame_equal(sq.read_data(file.getvalue()), FRAME)
    with pytest.raises(sq.DataError, match="not a readable Stata file"):
        sq.read_data(file.getvalue()[:200])


@pytest.mark.parametrize(
    ("written", "index"),
    [
        (["1990Q2", "1990Q1"], pd.period_range("1990Q1", periods=2, freq="Q")),
        (["1990 q2", "1990-Q1"], pd.period_range("1990Q1", periods=2, freq="Q")),
        (["Q2 1990", "Q1 1990"], pd.period_range("1990Q1", periods=2, freq="Q")),
        (["1990M02", "1990M01"], pd.period_range("1990-01", periods=2, freq="M")),
        (["Feb 1990", "Jan 1990"], pd.period_range("1990-01", periods=2, freq="M")),
        (["1990-02-13", "1990-01-02"], pd.to_datetime(["1990-01-02", "1990-02-13"])),
        (["13/02/1990", "02/01/1990"], pd.to_datetime(["1990-01-02", "1990-02-13"])),
        (["2/13/1990", "1/2/1990"], pd.to_datetime(["1990-01-02", "1990-02-13"])),
        (["03.02.1990", "02.01.1990"], pd.to_datetime(["1990-01-02", "1990-02-03"])),
        (["3 Feb 1990", "2 Jan 1990"], pd.to_datetime(["1990-01-02", "1990-02-03"])),
    ],
)
def test_periods_become_the_index_oldest_first(written, index):
    frame = sq.read_data("when,x\n{},2\n{},1".format(*written))
    assert list(frame.index) == list(index)
    assert frame["x"].tolist() == [1, 2]


def test_a_panel_keeps_its_years_as_a_column_and_its_rows_in_order():
    text = "firm,year,x,listed\nb,1991,1,TRUE\na,1991,2,false\nNew Zealand Ltd,,,\n"
    frame = sq.read_data(text)
    assert frame["firm"].tolist() == ["b", "a", "New Zealand Ltd"]
    assert frame["listed"].tolist() == [True, False, pd.NA]
    with pytest.raises(sq.DataError, match="missing or repeated"):
        sq.read_data(text, time="year")
    assert "year" in sq.read_data(CLEAN, time=False)


@pytest.mark.parametrize(
    ("text", "cause", "remedy", "x"),
    [
        (
            "x;z\n1.234;1\n2.345;2",
            "'1.234' in column 'x', line 2.*decimal=",
            {"decimal": ","},
            [1234, 2345],
        ),
        ("x\tz\n1,234\t1\n2,345\t2", "decimal=", {"decimal": ","}, [1.234, 2.345]),
        ("x;a;b\n1,234;1.5;1,5", "decimal=", None, None),
        ("x,z\nkg,m\n1,2\n3,4", "Lines 1 and 2 could each", {"header": 1, "skip": [2]}, [1, 3]),
        ("x,1990\n1,2\n3,4", "No line of column names", {"header": 1}, [1, 3]),
        ("a,x\nu,1\nv,2\nTotal,3", r"totals.*skip=\[4\]", {"skip": 4}, [1, 2]),
        (
            "x,z\n1,2\n3,4,5\n6,7",
            "Line 3 has 3 cells, but the header on line 1 has 2",
            {"skip": [3]},
            [1, 6],
        ),
        ("x,y,z\n1,2,3\n4,5\n6,7,8", "Line 3 has 2 cells", {"skip": [3]}, [1, 6]),
        (
            "d,x\n02/01/1990,1\n01/02/1990,2",
            "could be %d/%m/%Y or %m/%d/%Y",
            {"date_format": "%m/%d/%Y"},
            [2, 1],
        ),
        (
            "x,имя\n1,2".encode("cp1251"),
            "code page is unclear.*encoding=",
            {"encoding": "cp1251"},
            [1],
        ),
    ],
)
def test_an_ambiguous_file_names_the_argument_that_settles_it(text, cause, remedy, x):
    with pytest.raises(sq.DataError, match=cause):
        sq.read_data(text)
    if remedy:
        assert sq.read_data(text, **remedy)["x"].tolist() == x


def test_other_cells_settle_a_doubtful_mark():
    assert sq.read_data("x;z\n1.234;0,5")["x"].tolist() == [1234]
    assert sq.read_data("x;z\n1.234;0.5")["x"].tolist() == [1.234]
    with pytest.raises(sq.DataError, match="decimal="):
        sq.read_data("x\tz\n469\t1\n1,020\t2")
    with pytest.warns(sq.SimeqWarning, match="read as thousands"):
        assert sq.read_data('x,z\n"1,234",1')["x"].tolist() == [1234]


@pytest.mark.parametrize("cell", ["-", "12 (est.)", "5%", "(0.5)"])
def test_a_stray_cell_is_pointed_at_and_not_lost(cell):
    text = CLEAN.replace("0.5", cell)
    with pytest.warns(
        sq.SimeqWarning, match=f"'r' is left as text, since '{re.escape(cell)}' on line 3"
    ):
        assert sq.read_data(text).loc[1991, "r"] == cell
    assert sq.read_data(text, missing=cell)["r"].isna().sum() == 2


def test_a_last_line_with_a_number_is_not_dropped_in_silence():
    with pytest.warns(sq.SimeqWarning, match="Line 5, which starts 'Source: Klein', was taken"):
        assert_frame_equal(sq.read_data(CLEAN + "Source: Klein, 1950"), FRAME)


@pytest.mark.parametrize(
    ("source", "arguments", "cause"),
    [
        ("no such file.csv", {}, "cannot be read"),
        (3, {}, "not int"),
        (b"", {}, "empty"),
        (HEAD + "\n", {}, "no rows of data"),
        ("x,x\n1,2", {}, "repeats 'x'"),
        ('x,z\n"1,2\n3,4', {}, "quotation mark"),
        (b"\xd0\xcf\x11\xe0 old", {}, "Save it as .xlsx"),
        (b"PK\x03\x04 broken", {}, "not a readable .xlsx"),
        (b"%PDF binary \x00 data", {}, "not a text table"),
        (CLEAN.encode(), {"encoding": "klingon"}, "no text encoding"),
        (b"\xff,x\n1,2", {"encoding": "utf-8"}, "not valid utf-8"),
        (CLEAN, {"sheet": "a"}, "sheet cannot apply"),
        (CLEAN, {"header": 0}, "line numbers"),
        (CLEAN, {"header": 9}, "past the end"),
        (CLEAN, {"sep": ", "}, "one character"),
        (CLEAN, {"decimal": "'"}, "decimal takes"),
        (CLEAN, {"time": "yaer"}, "Did you mean 'year'"),
    ],
)
def test_what_cannot_be_read_is_refused(source, arguments, cause):
    with pytest.raises(sq.DataError, match=cause):
        sq.read_data(source, **arguments)


def test_the_size_limit(tmp_path, monkeypatch):
    with (tmp_path / "huge.csv").open("wb") as file:
        file.truncate(grids.MAX_BYTES + 1)
    with pytest.raises(sq.DataError, match="limit of 200 MB"):
        sq.read_data(tmp_path / "huge.csv")
    packed = workbook(data=FRAME)
    monkeypatch.setattr(grids, "MAX_BYTES", len(packed))
    with pytest.raises(sq.DataError, match="The workbook exceeds"):
        sq.read_data(packed)


@pytest.mark.parametrize("cell", ["10²", "12.5₂", "12k", "12b", "12 m", "12 bn", "12 kg", "<0.1"])
def test_a_power_or_a_unit_is_not_a_flag(cell):
    with pytest.warns(sq.SimeqWarning, match=f"{cell!r} on line 2 is not a plain number"):
        assert sq.read_data(f"a,b\n{cell},1\n2,3\n4,5")["a"][0] == cell


@pytest.mark.parametrize("cell", ["-999", "-999.00", "-999,0", "−999", "-9.99e2"])
@pytest.mark.parametrize("code", [-999, -999.0, "-999"])
def test_a_code_for_a_missing_value_is_matched_by_value(cell, code):
    found = sq.read_data(f"a;b\n{cell};1\n999;3", missing=[code])["a"]
    assert found.isna().tolist() == [True, False]


@pytest.mark.parametrize(
    ("text", "line"),
    [
        ("year,a,b\n1990,1,2\n1991,2,3\n1992,4,3\n,7,8", 5),
        ("land,a,b,rate\nA,1,2,0.5\nB,2,3,0.1\nC,4,3,0.2\nInsgesamt,7,8,0.3", 5),
        ("land,a,b\n全国,7,8\nA,1,2\nB,2,3\nC,4,3", 2),
    ],
)
def test_totals_are_noticed_whatever_their_label(text, line):
    with pytest.warns(sq.SimeqWarning, match=f"Line {line} is the sum of the other rows"):
        sq.read_data(text)
    assert len(sq.read_data(text, skip=[line])) == 3


@pytest.mark.parametrize(
    ("text", "label"),
    [
        ("Country,1990,1991\nA,1,2\nB,2,3\nC,4,3\nInsgesamt,7,8", "Insgesamt"),
        ("Region,1990,1991,1992\n全国,7,8,5\nA,1,2,..\nB,2,3,3\nC,4,3,2", "全国"),
        ("Country,1990,1991\nA,1,2\nTotal,70,80\nB,2,3", "Total"),
        ("State,1990,1991\nA,1,2\nB,2,3\nAverage,1.5,2.5", "Average"),
        (
            "REF_AREA,TIME_PERIOD,OBS_VALUE\nA,1990,1\nA,1991,2\nB,1990,2\nB,1991,3\n"
            "EU,1990,3\nEU,1991,5",
            "EU",
        ),
    ],
)
def test_totals_among_the_units_are_noticed(text, label):
    with pytest.warns(sq.SimeqWarning, match=f"Among the units, {label!r}") as caught:
        table = sq.read_data(text)
    assert len(caught) == 1
    assert label in table.index
    assert table.drop(index=label, level=0).iloc[:, -1].max() <= 4


def test_totals_within_a_panel_are_noticed():
    text = "firm,year,a\nA,1990,1\nB,1990,2\nTotal,1990,3\nA,1991,4\nB,1991,5"
    with pytest.warns(sq.SimeqWarning, match="'Total' among its units, first on line 4"):
        assert len(sq.read_data(text)) == 5


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    "text",
    [
        "Series,1990,1991\nA,1,2\nB,2,3\nTotal,3,5",  # a series, not a unit
        "Country,1990,1991\nA,5,6\nB,5,6\nC,0,..",
        "Country,1990,1991,1992\nA,1,2,3\nB,2,3,4\nC,3,9,9",
        "id,x\n007,1\n008,2\n007,3\n10,4",
        "id,x\n7,1.1\n7.0,1.10",
        "month,x\n01,1\n1,2\n2,3",
    ],
)
def test_what_only_resembles_totals_or_merged_labels_is_read_in_silence(text):
    assert len(sq.read_data(text)) >= 2


@pytest.mark.parametrize(
    ("name", "one", "other"),
    [("id", "007", "7"), ("plant", "01", "001"), ("Item code", "1.1", "1.10")],
)
def test_labels_that_become_one_number_are_noticed(name, one, other):
    with pytest.warns(sq.SimeqWarning, match=f"'{one}' on line 2 and '{other}' on line 4"):
        table = sq.read_data(f"x,{name}\n5,{one}\n6,2\n9,{other}")
    assert table[name].tolist() == [float(one), 2, float(one)]
    assert sq.read_data(f"x,{name}\n5,a{one}\n6,a2\n9,a{other}")[name].nunique() == 3


def test_a_column_may_be_called_inf():
    table = sq.read_data("year,inf,unem\n1990,1.5,2\n1991,inf,3")
    assert table["inf"].tolist() == [1.5, float("inf")]


def test_months_that_wrap_round_a_year_do_not_reorder_the_rows():
    table = sq.read_data("year,month,a\n1990,11,1\n1990,12,2\n1991,1,3\n1991,2,4")
    assert table["a"].tolist() == [1, 2, 3, 4]


def test_an_impossible_date_format_is_refused():
    with pytest.raises(sq.DataError, match="no one clear format"):
        sq.read_data("day,a\n1/2/1990,2\n1/3/1990,3", date_format="%d%d")

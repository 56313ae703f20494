"""On a small book: the notebooks and the PDF are right, and each browser check can fail."""

import json
import re
import shutil
import socket
from pathlib import Path
from zipfile import ZipFile

import nbformat
import pytest

import run
import simeq_lib
from simeq_lib.datasets import data_directory
from tests.built.notebooks import code, execute, read, text, wheel, workbook_faults
from tests.built.visit import search, visit
from tests.chapters.samples import GUIDE, SKELETON, cell, copy_settings
from tests.chapters.source import Chapter

SLIDER = re.search(r"(?ms)^````markdown\n(.*?)^````$", GUIDE)[1]
MORE = r"""
## More about $\alpha$

Fuller's constant costs \$1 and a_b*c, where a<b {cite:p}`zellner1962three`.

A term
: What it means, with $x^*_i$ and $y^*_j$.

:::{prf:definition} Boxed
:label: def-NAME-boxed

$$
\begin{aligned} a &= b \\
c &= d \end{aligned}
$$ (eq-NAME-boxed)
:::

```{index}
single: folding
single: projection; applied twice
see: hiding; folding
Theil, Henri
```

:::{prf:proof}
:class: dropdown

Folded once.
:::

:::{prf:proof}
:class: dropdown

Folded again.
:::

"""
LONG = cell("print('folded')  # " + "and on " * 30 + "to the end", "hide-output")
LONG += cell("print('A sentence that has to wrap. ' * 9)")
LONG += cell("print('One line, ', end='', flush=True)\nprint('sent in two pieces.')")
CHAPTER = (
    SKELETON
    + "\n"
    + cell("after_a_solution = 1", "remove-cell")
    + MORE
    + SLIDER
    + "\n"
    + LONG
    + cell("unseen = 1", "remove-cell")
)
CHAPTER = CHAPTER.replace("NAME", "one").replace("quoted, use_style", "quoted, slider, use_style")


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    root = tmp_path_factory.mktemp("small")
    copy_settings(root)
    (root / "book" / "welcome.md").write_text("# Welcome\n\nSee {prf:ref}`thm-one-twice`.\n")
    (root / "book" / "one.md").write_text(CHAPTER, encoding="utf-8")
    shutil.copy(run.ROOT / "book" / "index.md", root / "book")
    back = [{"file": "book/bibliography"}, {"file": "book/index"}]
    parts = [
        {"caption": "First part", "numbered": 2, "chapters": [{"file": "book/one"}]},
        {"caption": "Reference", "chapters": back},
    ]
    contents = {"format": "jb-book", "root": "book/welcome", "parts": parts}
    (root / "_toc.yml").write_text(json.dumps(contents))
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(run, "ROOT", root)
        patch.setattr(run, "BUILD", root / "_build")
        run.book()
    return root / "_build" / "html"


def test_a_notebook_is_plain_markdown_with_the_books_numbers(site):
    assert list(workbook_faults(site, "one", Chapter(CHAPTER))) == []
    prose = text(read(site, "one"))
    for expected in [
        r"$$P = X(X'X)^{-1}X' \tag{1.1}$$",
        "> **Theorem 1.1 (Projecting twice)**\n>\n> The matrix $P$ of (1.1) satisfies",
        "**Proof.** In the product, $X'X$ meets its inverse. ∎",
        "Theorem 1.1 leaves two eigenvalues, as Figure 1.1 shows.",
        r"**Figure 1.1.** An eigenvalue $\lambda$",
        "### Exercise 1.1 (Mean leverage) [pencil, easy]",
        "**Proof.** Folded again. ∎",
        "> **What you need**",
        r"costs \\$1 and a\_b\*c, where a&lt;b (Zellner and Theil, 1962).",
        "**A term**\n\nWhat it means, with $x^*_i$ and $y^*_j$.",
        r"> $$\begin{split} \begin{aligned} a &= b \\ c &= d \end{aligned} \end{split} \tag{1.2}$$",
        "## References\n\n- Arnold Zellner",
    ]:
        assert expected in prose


def test_printed_text_is_not_broken_where_the_kernel_cut_it(site):
    assert "One line, sent in two pieces." in (site / "book" / "one.html").read_text("utf-8")


def test_a_worksheet_has_the_exercise_but_no_trace_of_its_solution_and_runs(site, tmp_path):
    whole, worksheet = read(site, "one"), read(site, "one-worksheet")
    for secret in ["The trace is", "0.38", "Solution"]:
        assert secret in json.dumps(whole)
        assert secret not in json.dumps(worksheet)
    assert {"unseen = 1", "after_a_solution = 1"} <= set(code(worksheet))
    assert "Not tried yet" in execute(worksheet, tmp_path)


@pytest.mark.parametrize(
    ("old", "new", "fault"),
    [
        ("unseen = 1", "unseen = 2", "the chapter's code"),
        ("Theorem 1.1 leaves", "{prf:ref}`thm-one-twice` leaves", "raw markup"),
        ("Theorem 1.1 leaves", "Theorem 1.2 leaves", "lacks"),
        (r"\tag{1.1}", "", "number of equation"),
        ("## References", "The trace is $K$, so the mean is 0.38.", "gives away"),
        ('install "./', 'install "', "how to install"),
    ],
)
def test_a_spoilt_worksheet_is_caught(site, tmp_path, old, new, fault):
    for folder in ["book", "workbooks"]:
        shutil.copytree(site / folder, tmp_path / folder)
    worksheet = read(site, "one-worksheet")
    for each in worksheet.cells:
        each.source = each.source.replace(old, new)
    nbformat.write(worksheet, tmp_path / "workbooks" / "one-worksheet.ipynb")
    assert fault in " ".join(workbook_faults(tmp_path, "one", Chapter(CHAPTER)))


def test_the_wheel_holds_the_library_that_ran_and_its_data(site):
    package = Path(simeq_lib.__file__).parent
    sources = [*package.rglob("*.py"), *data_directory().rglob("*.csv")]
    assert len(sources) > 50
    with ZipFile(wheel(site)) as archive:
        for path in sources:
            name = re.sub("^data/", "simeq_lib/_data/", path.relative_to(package.parent).as_posix())
            assert archive.read(name) == path.read_bytes()


def test_the_index_names_each_section_and_its_links_lead_there(browser, site):
    index = site / "book" / "index.html"
    assert visit(browser, index) == []
    shown = re.sub("<.*?>", "", index.read_text(encoding="utf-8"))
    assert "projection\napplied twice, 1.1, 1.3\n" in shown
    assert "hiding\nsee folding\n" in shown
    assert "Theil, Henri, 1.3\n" in shown


def test_each_folded_proof_opens_by_itself(browser, site):
    with browser.new_page(offline=True) as page:
        page.goto((site / "book" / "one.html").as_uri())
        assert page.locator("p.about-check").count() == 1
        page.locator(".folded-proof > .admonition-title").last.click()
        assert page.locator(".folded-proof.toggle-hidden").count() == 1
        assert "Folded once" in page.locator(".folded-proof.toggle-hidden").text_content()


def test_folded_output_is_labelled_as_output(site):
    html = (site / "book" / "one.html").read_text(encoding="utf-8")
    assert html.count("Show the output") == 1
    assert "Show the code" in html


@pytest.mark.usefixtures("browser")
def test_the_pdf_is_the_whole_book_from_the_same_execution(site, monkeypatch):
    from pypdf import PdfReader  # it comes with the browser's driver

    monkeypatch.setattr(run, "ROOT", site.parents[1])
    monkeypatch.setattr(run, "BUILD", site.parent)
    monkeypatch.setattr(run, "build", lambda *_: pytest.fail("the book was executed again"))
    assert run.pdf() == 0
    pdf = PdfReader(site.parent / "simultaneous-equations.pdf")
    pages = ["".join(page.extract_text().split()) for page in pdf.pages]
    whole = "".join(pages)
    for expected in ["Thetraceis", "andon" * 30 + "totheend", "Theorem1.1", "Powerk=2"]:
        assert expected in whole
    assert "[pencil,easy]" in whole
    assert "Foldedagain" in whole
    number = max(number for number, page in enumerate(pages, 1) if "1.1.Asection" in page)
    assert f"appliedtwice,{number}" in pages[-1]
    for absent in ["\\(", "\\[", "Showthe", "Download"]:
        assert absent not in whole
    assert sum(len(page.images) for page in pdf.pages) == 2
    _, part, (chapter, sections), _, (bibliography, _) = pdf.outline
    assert [part.title, chapter.title] == ["First part", "1. Title"]
    assert sections[-1].title == "1.3. More about α"
    for mark in [*sections[:2], bibliography]:
        index, title = pdf.get_destination_page_number(mark), mark.title.replace(" ", "")
        assert title in pages[index]
        assert f"{title}{index + 1}" in pages[1]


def test_no_fault_is_invented_and_search_finds_only_what_is_there(browser, site):
    ((kind, report),) = visit(browser, site / "book" / "one.html")
    assert kind == "desktop"
    assert "and on and on" in report  # the long line that the PDF has to wrap
    assert search(browser, site, "Fuller") == ({"one"}, [])
    assert search(browser, site, "Nagar") == (set(), [])


def test_a_notebook_and_the_wheel_download_from_their_page(browser, site):
    with browser.new_page(offline=True) as page:
        page.goto((site / "book" / "one.html").as_uri())
        with page.expect_download() as download:
            page.get_by_role("link", name="worksheet").click()
        file = nbformat.read(download.value.path(), as_version=4)
        with page.expect_download() as download:
            page.get_by_role("link", name="wheel").click()
        assert download.value.suggested_filename == wheel(site).name
        assert download.value.path().read_bytes() == wheel(site).read_bytes()
    assert file == read(site, "one-worksheet")


FORCED = 'style="display: block !important"'
# What is added to a sound page, the kind of fault that it is, and a word of the report.
SPOILERS = [
    (r'<span class="math">\(\plim x\)</span>', "maths", "plim"),
    (r'<span class="math">\(x^2^3\)</span>', "maths", "x^2^3"),
    ('<span class="math">left alone</span>', "maths", "not typeset"),
    ("<p>$y$</p>", "maths", "raw markup"),
    ('<img src="http://localhost:{port}/far.png">', "network", "far.png"),
    ('<img src="absent.png">', "image", "absent.png"),
    ('<a href="absent.html">a</a>', "link", "absent.html"),
    ('<a href="welcome.html#absent">a</a>', "link", "#absent"),
    ("<script>console.error('logged')</script>", "console", "logged"),
    ("<script>thrown()</script>", "console", "thrown"),
    (f'<div class="math">\\[{"x + " * 60}y\\]</div>', "desktop", "x + x"),
    ('<p style="width: 500px">rigid</p>', "phone", "rigid"),
    ('<p style="overflow: hidden">' + "clipped" * 9 + "</p>", "phone", "clipped"),
    ("<style>.solution > section { display: none !important }</style>", "solution", "unfold"),
    (f'<div class="solution"><section {FORCED}>open</section></div>', "solution", "not folded"),
    ("<script>document.querySelector('.slider input').oninput = null</script>", "slider", "Home"),
    ("<style>#main-content figure img { background: none }</style>", "dark", "parabola"),
    ("<style>#main-content figcaption p { color: #222 }</style>", "dark", "eigenvalue"),
]


def test_each_fault_is_found(browser, site):
    # The address is a port that this test holds, so even a request that escaped would end here.
    with socket.create_server(("localhost", 0)) as server:
        added = "".join(html for html, _, _ in SPOILERS)
        added = added.replace("{port}", str(server.getsockname()[1]))
        sound = (site / "book" / "one.html").read_text(encoding="utf-8")
        spoilt = site / "book" / "spoilt.html"
        spoilt.write_text(sound.replace("</article>", f"{added}</article>"), encoding="utf-8")
        faults = visit(browser, spoilt)
    for _, kind, word in SPOILERS:
        assert any(found == kind and word in report for found, report in faults), (kind, word)

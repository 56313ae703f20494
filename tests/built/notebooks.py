"""Compare a chapter's downloads with its source and its page, and run them."""

import re

import nbformat
from bs4 import BeautifulSoup
from jupyter_core.utils import ensure_event_loop
from kernels import isolated
from nbclient import NotebookClient

RAW = re.compile(
    r"^(:::|`{3,}\{|:[\w-]+:\s|: |\(\S+\)=).*|\{[\w:-]+\}`.*|[\ue000-\ue002]", re.MULTILINE
)


def read(site, name):
    notebook = nbformat.read(site / "workbooks" / f"{name}.ipynb", as_version=4)
    nbformat.validate(notebook)
    return notebook


def wheel(site):
    (path,) = site.glob("workbooks/*.whl")
    return path


def install_line(notebook):
    """The command that the first cell gives for installing the library."""
    return "".join(re.findall(r"`(%pip [^`]*)`", notebook.cells[0].source))


def code(notebook):
    cells = [cell.source for cell in notebook.cells if cell.cell_type == "code"]
    return [re.sub(r"\A# Run this cell without unfolding.*\n", "", cell) for cell in cells]


def text(notebook):
    return "\n\n".join(cell.source for cell in notebook.cells if cell.cell_type == "markdown")


def letters(words):
    """Text without its markup and spacing, so that HTML and Markdown can be compared."""
    words = re.sub(r"&#?\w+;|\]\(https?://[^)]*\)", "", words)
    return "".join(re.findall(r"[^\W_]", words))


def workbook_faults(site, name, chapter):
    """How the downloads of a chapter differ from what they should be."""
    html = (site / "book" / f"{name}.html").read_text(encoding="utf-8")
    page = BeautifulSoup(html, "html.parser").select_one("article.bd-article")
    editions = {name: True} | ({f"{name}-worksheet": False} if page.select(".solution") else {})
    files = [*(f"{edition}.ipynb" for edition in editions), wheel(site).name]
    links = [link["href"] for link in page.select(".workbooks a")]
    if links != [f"../workbooks/{file}" for file in files]:
        yield "the page does not link to its notebooks and the wheel"
    shown = [bool(tag.find_parent(class_="solution")) for tag in page.select(".cell_output")]
    for tag in page.select(".workbooks, .headerlink, .toctree-wrapper, summary, .output"):
        tag.extract()
    passages = [
        (tag.text, bool(tag.find_parent(class_="solution")))
        for tag in page.select("p, dt, h1, h2, h3")
        if tag.find_parent("figcaption") or not tag.find_parent(class_="cell_output")
    ]
    public = letters("".join(words for words, secret in passages if not secret))
    for edition, solved in editions.items():
        notebook = read(site, edition)
        prose = text(notebook)
        held = letters(prose)
        if code(notebook) != [c.code for c in chapter.cells if solved or not c.in_solution]:
            yield f"{edition} does not have the chapter's code"
        if install_line(notebook) != f'%pip install "./{wheel(site).name}[book]"':
            yield f"{edition} does not say how to install the wheel"
        outputs = sum(bool(cell.get("outputs")) for cell in notebook.cells)
        if outputs != sum(solved or not secret for secret in shown):
            yield f"{edition} does not have the page's outputs"
        for found in RAW.finditer(prose):
            yield f"{edition} has raw markup: {found[0]!r}"
        for words, secret in passages:
            if (solved or not secret) and letters(words) not in held:
                yield f"{edition} lacks {words[:80]!r}"
            if secret and not solved and letters(words) in held and letters(words) not in public:
                yield f"{edition} gives away {words[:80]!r}"
        for number in page.select(".eqno"):
            wanted = solved or not number.find_parent(class_="solution")
            if wanted and rf"\tag{{{number.text.strip('()')}}}" not in prose:
                yield f"{edition} lacks the number of equation {number.text}"


def execute(notebook, folder):
    """Run every cell in `folder`, and return what they print."""
    resources = {"metadata": {"path": str(folder)}}
    ensure_event_loop(prefer_selector_loop=True)  # as in the build, for Windows
    with isolated():
        NotebookClient(notebook, timeout=600, resources=resources).execute()
    outputs = [output for cell in notebook.cells for output in cell.get("outputs", [])]
    return "".join(output.get("text", "") for output in outputs)

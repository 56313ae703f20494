"""Print the built book: python print_pdf.py BROWSER HTML_FOLDER PDF_FILE."""

import sys
from io import BytesIO
from pathlib import Path
from tempfile import TemporaryDirectory

from chromium import TYPESET, launch
from playwright.sync_api import Error, Page
from print_edition import Entry, join
from pypdf import PdfReader, PdfWriter
from pypdf.generic import IndirectObject

OLDEST = 131  # the first Chromium that prints page numbers and running heads from CSS
UNSET = ".math:not(:has(mjx-container)), mjx-merror, mjx-mtext[style*='color: red']"

# Paper cannot scroll, so a formula, table or output that is too wide is made smaller.
SHRINK = """() => {
  const kinds = 'div.math, .output, .pst-scrollable-table-container';
  const boxes = [...document.querySelectorAll(kinds)];
  const scales = boxes.map(box => box.clientWidth / box.scrollWidth);
  boxes.forEach((box, i) => { if (scales[i] < 1) box.style.zoom = 0.98 * scales[i]; });
}"""
# A bookmark is plain text, so a formula in a heading is reduced to its characters.
TITLES = """() => [...document.querySelectorAll('#contents .title')].map(title => {
  const plain = title.cloneNode(true), items = MathJax.startup.document.getMathItemsWithin(title);
  plain.querySelectorAll('mjx-container').forEach((formula, i) => {
    const mml = new DOMParser().parseFromString(MathJax.startup.toMML(items[i].root), 'text/html');
    formula.replaceWith(mml.body.textContent.replace(/\\s/g, ''));
  });
  return plain.textContent.trim();
})"""
NUMBER = """pages => document.querySelectorAll('#contents .folio')
  .forEach((folio, i) => folio.textContent = pages[i] + 1)"""
# The index names sections on the screen, and pages on paper.
INDEX = """pages => document.querySelectorAll('.book-index p').forEach(entry => {
  const seen = new Set();
  for (const link of entry.querySelectorAll('.locator a')) {
    const page = pages[link.getAttribute('href').slice(1)] + 1;
    if (Number.isNaN(page)) throw Error(`The index has no page for ${entry.textContent}.`);
    link.parentElement.style.display = seen.has(page) ? 'none' : '';
    link.textContent = page;
    seen.add(page);
  }
})"""


# Chromium keeps some layout from one printing to the next, and a page can then break elsewhere.
FORGET = """() => {
  document.body.style.display = 'none';
  document.body.offsetHeight;
  document.body.style.display = '';
}"""


def printed(page: Page) -> PdfReader:
    page.evaluate(FORGET)
    return PdfReader(BytesIO(page.pdf(prefer_css_page_size=True, print_background=True)))


def destinations(pdf: PdfReader) -> dict[str, int | None]:
    """The page of every anchor to which a link leads, counted from zero."""
    targets = pdf.named_destinations.items()
    return {name.lstrip("/"): pdf.get_destination_page_number(target) for name, target in targets}


def numbered(page: Page, entries: list[Entry]) -> tuple[PdfReader, list[int | None]]:
    """Print until the page numbers shown are true. Also return those of the contents.

    One printing finds the numbers, and the next shows them. If anything has moved in between,
    the numbers are put in again.
    """
    shown = destinations(printed(page))
    for _ in range(4):
        places = [shown[entry.anchor] for entry in entries]
        page.evaluate(NUMBER, places)
        page.evaluate(INDEX, shown)
        pdf = printed(page)
        if (found := destinations(pdf)) == shown:
            return pdf, places
        shown = found
    sys.exit("The pages kept moving when their numbers were put in the contents and the index.")


def bookmarked(
    pdf: PdfReader, entries: list[Entry], titles: list[str], places: list[int | None]
) -> PdfWriter:
    writer = PdfWriter(pdf, incremental=True)
    parents: dict[int, IndirectObject] = {}
    for entry, title, place in zip(entries, titles, places, strict=True):
        parents[entry.level] = writer.add_outline_item(
            title=title,
            page_number=place,
            parent=parents.get(entry.level - 1),
            is_open=entry.level == 0,
        )
    writer.page_mode = "/UseOutlines"
    return writer


def main(executable: str, site: Path, target: Path) -> None:
    document, entries = join(site)
    with TemporaryDirectory(dir=target.parent) as folder, launch(executable) as browser:
        if int(browser.version.partition(".")[0]) < OLDEST:
            sys.exit(
                f"A browser of version {OLDEST} or later is needed; this is {browser.version}."
            )
        source = Path(folder) / "book.html"
        source.write_text(document, encoding="utf-8")
        page = browser.new_page(offline=True)
        page.emulate_media(media="print")
        page.goto(source.as_uri(), timeout=0)
        page.evaluate(TYPESET)
        if count := page.locator(UNSET).count():
            sys.exit(f"{count} formulas were not typeset. `python3 run.py inspect` shows where.")
        page.evaluate(SHRINK)
        pdf, places = numbered(page, entries)
        bookmarked(pdf, entries, page.evaluate(TITLES), places).write(target)


if __name__ == "__main__":
    try:
        main(sys.argv[1], Path(sys.argv[2]).resolve(), Path(sys.argv[3]).resolve())
    except Error as error:
        sys.exit(f"The browser {sys.argv[1]} failed. {error.message}")

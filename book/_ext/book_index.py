"""The directive `book-index`, which lists the chapters' `index` entries by section.

Sphinx's own index is a page outside the contents, and its links say nothing of where they lead.
"""

import re
from collections.abc import Iterable
from functools import cache
from pathlib import PurePosixPath
from typing import Any

from docutils import nodes
from sphinx.application import Sphinx
from sphinx.domains.index import IndexDirective
from sphinx.environment.adapters.indexentries import IndexEntries
from sphinx.util.docutils import SphinxDirective
from sphinx.util.typing import ExtensionMetadata


class Index(IndexDirective):
    """Sphinx takes all the entries as one argument, which in MyST must fit on the fence's line.

    A line that names no kind of entry is one entry. Sphinx would cut "Sims, Christopher" in two.
    """

    has_content = True
    required_arguments = 0
    optional_arguments = 1

    def run(self) -> list[nodes.Node]:
        lines = [line.strip() for line in "\n".join([*self.arguments, *self.content]).splitlines()]
        entries = [
            line if re.match(r"!?\w+:", line) else f"single: {line}" for line in lines if line
        ]
        self.arguments = ["\n".join(entries)]
        return super().run()


class BookIndex(SphinxDirective):
    def run(self) -> list[nodes.Node]:
        return [nodes.container(classes=["book-index"])]


def locate(doctree: nodes.document, target: str) -> tuple[str, list[str]]:
    """The anchor for an entry, and those of the sections round it, from the innermost out."""
    marked = next(node for node in doctree.findall(nodes.Element) if target in node["ids"])
    sections, node = [], marked
    while node is not None:
        if isinstance(node, nodes.section):
            sections.append(node["ids"][0])
        node = node.parent
    # A cell may be missing from the printed edition, and a proof has no anchor of its own.
    lasting = isinstance(marked, nodes.paragraph | nodes.Admonition)
    return marked["ids"][0] if lasting and marked.tagname != "proof_node" else sections[0], sections


def fill(app: Sphinx, doctree: nodes.document, docname: str) -> None:
    indexes = [box for box in doctree.findall(nodes.container) if "book-index" in box["classes"]]
    if not indexes:
        return
    read = cache(app.env.get_doctree)
    order = list(app.env.collect_relations())

    def place(address: str) -> tuple[tuple[int, tuple[int, ...]], str, str]:
        """Where an entry comes in the book, the name of that place, and a link to it."""
        file, _, target = address.partition("#")
        page = PurePosixPath(file).with_suffix("")
        anchor, sections = locate(read(str(page)), target)
        numbers = app.env.toc_secnumbers.get(str(page), {})
        known = [numbers.get(f"#{section}") for section in sections] + [numbers.get("")]
        number = next(filter(None, known), ())
        name = ".".join(map(str, number)) or page.name.capitalize()
        link = f"{app.builder.get_relative_uri(docname, str(page))}#{anchor}"
        return (order.index(str(page)), number), name, link

    def line(term: str, addresses: Iterable[str], kind: str) -> nodes.paragraph:
        links: dict[str, str] = {}
        for _, name, link in sorted(map(place, addresses), key=lambda found: found[0]):
            links.setdefault(name, link)
        paragraph = nodes.paragraph(text=term, classes=[kind])
        for name, link in links.items():
            locator = nodes.inline(text=", ", classes=["locator"])
            locator += nodes.reference(text=name, refuri=link, internal=True)
            paragraph += locator
        return paragraph

    # Sphinx's annotation of the entries' nested lists does not describe them.
    groups: Any = IndexEntries(app.env).create_index(app.builder, group_entries=False)
    for letter, entries in groups:
        indexes[0] += nodes.rubric(text=letter)
        for term, (places, subentries, _) in entries:
            indexes[0] += line(term, (address for _, address in places), "entry")
            for subterm, subplaces in subentries:
                indexes[0] += line(subterm, (address for _, address in subplaces), "subentry")


def setup(app: Sphinx) -> ExtensionMetadata:
    app.add_directive("index", Index, override=True)
    app.add_directive("book-index", BookIndex)
    app.connect("doctree-resolved", fill)
    return {"parallel_read_safe": True}

"""Execute the chapters afresh, two at a time, before Sphinx reads them.

MyST-NB executes one notebook at a time, and its cache cannot tell when the library or the data
have changed. So the cache is emptied here, and serves only to hand this build's results over.
"""

import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from jupyter_cache import get_cache
from jupyter_cache.base import CacheBundleIn
from jupyter_cache.executors.utils import ExecutionResult, single_nb_execution
from jupyter_core.utils import ensure_event_loop
from kernels import isolated
from myst_nb.core.read import is_myst_markdown_notebook, read_myst_markdown_notebook
from myst_nb.core.render import strip_ansi
from nbformat import NotebookNode
from sphinx.application import Sphinx
from sphinx.environment import BuildEnvironment
from sphinx.util import logging
from sphinx.util.typing import ExtensionMetadata
from traitlets.config import Config

WORKERS = 2
KERNEL = Config({"KernelManager": {"transport_encryption": "auto"}})
logger = logging.getLogger(__name__)


def join_streams(outputs: list[NotebookNode]) -> None:
    """Rejoin text that the kernel sent in pieces. MyST-NB would start a line at each cut."""
    for place in range(len(outputs) - 1, 0, -1):
        before, output = outputs[place - 1 : place + 1]
        if before.output_type == output.output_type == "stream" and before.name == output.name:
            before.text += outputs.pop(place).text


def execute(path: Path, timeout: int) -> ExecutionResult:
    """Run one chapter in a kernel of its own."""
    ensure_event_loop(prefer_selector_loop=True)  # ZeroMQ warns of Windows' default kind
    notebook = read_myst_markdown_notebook(path.read_text(encoding="utf-8"), path=path)
    result = single_nb_execution(
        notebook, str(path.parent), timeout, allow_errors=False, meta_override=False, config=KERNEL
    )
    for cell in notebook.cells:
        join_streams(cell.get("outputs", []))
        for output in cell.get("outputs", []):
            if output.output_type == "error":  # the reader needs the message, not our file paths
                output.traceback = [f"{output.ename}: {output.evalue}"]
    outcome = "FAILED" if result.err else "executed"
    sys.stderr.write(f"{path.name}: {outcome} in {result.time:.0f} s\n")
    return result


def execute_all(app: Sphinx, env: BuildEnvironment, docnames: list[str]) -> None:
    """Have every page read again, and fill the cache with what the notebooks give now."""
    docnames[:] = sorted(env.found_docs)
    settings = env.mystnb_config  # type: ignore[attr-defined]
    get_cache(settings.execution_cache_path).clear_cache()
    cache = get_cache(settings.execution_cache_path)
    pages = [Path(env.doc2path(name)) for name in docnames]
    paths = [page for page in pages if is_myst_markdown_notebook(page.read_text(encoding="utf-8"))]
    with isolated(), ThreadPoolExecutor(WORKERS) as pool:
        results = list(pool.map(lambda path: execute(path, settings.execution_timeout), paths))
    for path, result in zip(paths, results, strict=True):
        if result.err:
            logger.error("%s failed. %s", path.name, strip_ansi(str(result.err)))
        else:
            bundle = CacheBundleIn(result.nb, str(path))
            cache.cache_notebook_bundle(bundle, check_validity=False, overwrite=True)
    if any(result.err for result in results):
        raise SystemExit(1)


def setup(app: Sphinx) -> ExtensionMetadata:
    app.connect("env-before-read-docs", execute_all)
    return {"parallel_read_safe": True}

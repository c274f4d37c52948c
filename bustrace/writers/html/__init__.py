"""Pages to share. Each is one file that needs no script and no network."""

from pathlib import Path

from jinja2 import Environment, FileSystemLoader, StrictUndefined

from bustrace.common.errors import printable
from bustrace.version import __version__


def write_page(template: str, path: Path, **names: object) -> None:
    pages = Environment(
        loader=FileSystemLoader(Path(__file__).parent),
        autoescape=True,
        finalize=_spelt_out,
        undefined=StrictUndefined,
        trim_blocks=True,
    )
    page = pages.get_template(template).render(version=__version__, **names)
    path.write_text(page, encoding="utf-8")


def _spelt_out(value: object) -> object:
    """Escaping for HTML lets control characters through, and some of them reorder a line."""
    # What a macro gives is a subclass of str, and is the page's own markup.
    return printable(value) if type(value) is str else value

"""Filling the generated parts of these pages: from `<!-- name -->` to the next `<!-- end -->`."""

from collections.abc import Iterable, Sequence
from pathlib import Path

from msf_pyomo.files import write_text

FOLDER = Path(__file__).parent


def table(header: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    """A Markdown table."""
    lines = [header, ["---"] * len(header), *rows]
    return "\n".join(f"| {' | '.join(c.replace('|', '/') for c in line)} |" for line in lines)


def filled(page: str, marker: str, content: str) -> str:
    """A page's text with new content at a marker."""
    before, rest = (FOLDER / f"{page}.md").read_text("utf-8").split(f"<!-- {marker} -->")
    return f"{before}<!-- {marker} -->\n{content}\n{rest[rest.index('<!-- end -->') :]}"


def fill(page: str, marker: str, content: str) -> None:
    """Write new content at a marker."""
    write_text(FOLDER / f"{page}.md", filled(page, marker, content))

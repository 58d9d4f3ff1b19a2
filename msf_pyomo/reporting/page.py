"""A result as one self-contained HTML page that is fit to print."""

import base64
import html
import io
from collections.abc import Iterable, Sequence

from msf_pyomo.reporting.figures import Figure
from msf_pyomo.reporting.table import Table, printable

_STYLE = """
body { font: 10.5pt/1.4 system-ui, sans-serif; color: #111; max-width: 62em; margin: 2em auto;
  padding: 0 1em; overflow-wrap: anywhere }
h1 { font-size: 16pt; margin-bottom: .2em } h1 + p { margin-top: 0 }
h2 { font-size: 12pt; margin: 1.6em 0 .4em; border-bottom: 1px solid #bbb; break-after: avoid }
li { margin-bottom: .3em } ul.warnings { border-left: 4px solid #d55e00; padding-left: 1.6em }
img { display: block; max-width: 100%; max-height: 185mm; margin: .8em auto; break-inside: avoid }
table { border-collapse: collapse; margin: .4em 0 1.2em; font-variant-numeric: tabular-nums;
  font-size: 9pt; overflow-wrap: break-word }
th, td { padding: 1px 7px; vertical-align: top } thead { border-bottom: 1px solid #888 }
tbody tr:nth-child(even) { background: #f3f3f3 } tr { break-inside: avoid }
p:has(+ table) { break-after: avoid; margin-bottom: 0; white-space: pre-line }
table.wide { font-size: 7.5pt } table.wide :is(th, td) { padding: 1px 3px }
@page { margin: 15mm } @media print { body { margin: 0; max-width: none; padding: 0 } }
"""
_POLICY = "default-src 'none'; img-src data:; style-src 'unsafe-inline'"


def _image(figure: Figure, is_titled: bool) -> str:
    """As SVG with its letters as outlines, so that it prints sharp and needs no font."""
    from matplotlib import pyplot, rc_context

    title, svg = html.escape(figure.get_suptitle()), io.BytesIO()
    if not is_titled:
        figure.suptitle("").set_in_layout(False)
    with rc_context({"svg.fonttype": "path", "svg.hashsalt": "msf"}):
        figure.savefig(svg, format="svg", dpi=130, metadata={"Date": None})
    pyplot.close(figure)
    data = base64.b64encode(svg.getvalue()).decode()
    return f'<img alt="{title}" src="data:image/svg+xml;base64,{data}">'


def _images(figures: dict[str, Iterable[Figure]], title: str) -> dict[str, str]:
    """A figure keeps its own title only where that tells it from the page's other figures."""
    listed = {name: list(group) for name, group in figures.items()}
    are_several = sum(map(len, listed.values())) > 1
    return {
        name: "\n".join(
            _image(figure, are_several and not printable(title).startswith(figure.get_suptitle()))
            for figure in group
        )
        for name, group in listed.items()
    }


def page(
    verdict: str,
    decision: Iterable[Table],
    warnings: Sequence[str],
    figures: dict[str, Iterable[Figure]],
    tables: dict[str, Iterable[Table]],
) -> str:
    """The verdict, the decision, the warnings, then the figures and tables under their headings."""
    title, _, reason = (html.escape(part) for part in verdict.partition("\n"))
    listed = "".join(f"<li>{html.escape(text)}</li>" for text in warnings)
    sections = {"What to do": "\n".join(table.html() for table in decision)}
    sections["Warnings"] = f'<ul class="warnings">{listed}</ul>' if listed else "<p>None.</p>"
    sections |= _images(figures, verdict)
    sections |= {name: "\n".join(table.html() for table in group) for name, group in tables.items()}
    body = "\n".join(f"<h2>{name}</h2>\n{text}" for name, text in sections.items() if text)
    return (
        '<!DOCTYPE html>\n<html lang="en">\n<head>\n<meta charset="utf-8">\n'
        f'<meta http-equiv="Content-Security-Policy" content="{_POLICY}">\n'
        '<meta name="viewport" content="width=device-width">\n<link rel="icon" href="data:,">\n'
        f"<title>{title}</title>\n<style>{_STYLE}</style>\n</head>\n<body>\n"
        f"<h1>{title}</h1>\n{f'<p>{reason}</p>' if reason else ''}\n{body}\n</body>\n</html>\n"
    )

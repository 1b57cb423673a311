"""A result's table as HTML, which a notebook shows."""

from collections.abc import Iterable
from html import escape

import numpy as np

from antsim.results.file import ResultFile
from antsim.results.human_table import lay_out, notes_beside_table

MOST_ROWS = 60  # a longer table is cut in the middle


def as_html(result: ResultFile) -> str:
    count, half = len(result["density"]), MOST_ROWS // 2
    rows = np.arange(count) if count <= MOST_ROWS else np.r_[:half, count - half : count]
    statements, cells, marks, footnotes = lay_out(result.summary, rows, result.wanted_columns)
    body = [_row("td", texts) for texts in zip(map(str, rows), *cells.values(), marks, strict=True)]
    if count > MOST_ROWS:
        body.insert(half, _row("td", ["…"] * (len(cells) + 2)))
    remarks = footnotes + result.warnings + notes_beside_table(result.notes, result.wanted_columns)
    return "\n".join(
        [
            f"<div><p><b>{escape(str(result.path))}</b>: {escape(', '.join(statements))}</p>",
            f"<table><thead>{_row('th', ['point', *cells, ''])}</thead><tbody>",
            *body,
            "</tbody></table>",
            *(f"<p>{escape(remark)}</p>" for remark in remarks),
            "</div>",
        ]
    )


def _row(tag: str, texts: Iterable[str]) -> str:
    return "<tr>" + "".join(f"<{tag}>{escape(text)}</{tag}>" for text in texts) + "</tr>"

"""One page that needs no other file."""

import base64
from collections.abc import Iterator, Mapping, Sequence
from html import escape

from repairshop.reproduction.parts import Drawing, Study
from repairshop.results.reproduced import DIFFERS, Reproduction
from repairshop.results.tables import Row, cells
from repairshop.version import __version__

_STYLE = """
body { font: 16px/1.5 system-ui, sans-serif; max-width: 62rem; margin: 2rem auto; padding: 1rem }
table { border-collapse: collapse; margin: 0.5rem 0; font-variant-numeric: tabular-nums }
th, td { padding: 0.1rem 0.8rem; text-align: left; border-bottom: 1px solid #ddd }
.differs { background: #fde8d8 } img { max-width: 100% } figure { margin: 1.5rem 0 }
summary { cursor: pointer; font-weight: 600 } h2 { margin-top: 3rem }
"""


def page(
    result: Reproduction, studies: Mapping[str, Study], drawings: Mapping[str, Sequence[Drawing]]
) -> str:
    counts: list[Row] = [
        {"study": name, **result.counts(name), "cross-check": result.checks[name].verdict}
        for name in studies
    ]
    head = (
        '<!doctype html><html lang="en"><meta charset="utf-8">'
        '<meta name="viewport" content="width=device-width, initial-scale=1">'
        f"<title>Published studies, recomputed</title><style>{_STYLE}</style>"
        f"<h1>Published studies, recomputed</h1><p>By repairshop {__version__}. A number "
        "matches if it "
        "is within 0.001 of the printed one, and a trend if it has the stated direction.</p>"
        f"{_table(counts)}"
    )
    sections = (
        line for name in studies for line in _section(name, studies[name], result, drawings[name])
    )
    return "\n".join([head, *sections, "</html>\n"])


def _section(
    name: str, study: Study, result: Reproduction, drawings: Sequence[Drawing]
) -> Iterator[str]:
    yield f"<h2>{escape(name)}</h2><p><i>{escape(study.source)}</i></p>"
    yield from (f"<p>{escape(remark)}</p>" for remark in study.remarks)
    tables: dict[str, list[Row]] = {}
    for row in result.rows:
        if row.pop("study") == name:
            tables.setdefault(str(row.pop("table")), []).append(row)
    for table, rows in sorted(tables.items(), key=lambda item: item[0] == "trend"):
        title = f"Table {table}" if table.isdigit() else table
        differing = sum(row["status"] == DIFFERS for row in rows)
        yield (
            f"<details{' open' * (len(rows) <= 12)}><summary>{escape(title)}: {len(rows)} "
            f"row{'s' * (len(rows) > 1)}, {differing} differing</summary>{_table(rows)}</details>"
        )
    check = result.checks[name]
    yield f"<details><summary>SimPy against the solver: {check.verdict}</summary>"
    yield f"{_table(check.rows)}<p>{escape(check.summary)}</p></details>"
    for drawing in drawings:
        data, caption = base64.b64encode(drawing.png).decode(), escape(drawing.caption)
        yield (
            f'<figure><img alt="{caption}" src="data:image/png;base64,{data}"><figcaption>'
            f"{caption}</figcaption></figure>"
        )


def _table(rows: list[Row]) -> str:
    header, *body = cells(rows)
    lines = ["".join(f"<th>{escape(cell)}</th>" for cell in header)]
    lines += [
        "".join(f"<td{' class=differs' * (DIFFERS in row)}>{escape(cell)}</td>" for cell in row)
        for row in body
    ]
    return f"<table><tr>{'<tr>'.join(lines)}</table>"

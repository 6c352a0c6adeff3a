"""Tables for a terminal. No text from a model is ever read as markup."""

import sys
from collections.abc import Sequence

from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from repairshop.results.tables import Row, cells, plain_table
from repairshop.text import printable

MOST_STYLED = 1000  # rows: Rich takes about a millisecond for each
STYLES = {"agree": "green", "disagree": "bold red", "inconclusive": "yellow"}
# In ASCII, since the reader of a pipe or a file may assume any code page.
_PLAIN_RULE = box.Box(str(box.SIMPLE_HEAD).replace("─", "-"), ascii=True)


def print_table(rows: list[Row], title: str = "", footer: Sequence[str] = ()) -> None:
    """Print rows to standard output. A narrow terminal wraps them, and never cuts a number."""
    if len(rows) > MOST_STYLED or "problem" in rows[0]:  # Rich would pad to the longest
        blocks = [printable(title), plain_table(rows), "\n".join(map(printable, footer))]
        print("\n\n".join(filter(None, blocks)), flush=True)
        return
    header, *body = cells(rows)
    rule = box.SIMPLE_HEAD if sys.stdout.isatty() else _PLAIN_RULE
    table = Table(box=rule, show_edge=False, pad_edge=False, collapse_padding=True)
    for name, cell in zip(header, rows[0].values(), strict=True):
        table.add_column(Text(name), justify="left" if isinstance(cell, str) else "right")
    for row in body:
        styles = (STYLES[c] if h == "verdict" else "" for h, c in zip(header, row, strict=True))
        table.add_row(*map(Text, row, styles))

    with Console(width=100_000, soft_wrap=True) as console:
        if title:
            console.print(Text(printable(title), "bold"), end="\n\n")
        console.print(table)
        if footer:
            console.print()
        for line in footer:
            console.print(Text(printable(line)))

"""Sending a result where the user asked for it."""

import sys
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from repairshop.cli.arguments import Format
from repairshop.cli.python_models import file_of
from repairshop.errors import OptionError
from repairshop.text import printable, shorten
from repairshop.writing import check_writable, write_whole

if TYPE_CHECKING:
    from repairshop.results import Result
    from repairshop.results.tables import Row


class Output:
    """Standard output or a file, and a format."""

    def __init__(self, form: Format | None, path: Path | None, *keep: Path | None) -> None:
        by_ending = {".json": Format.JSON, ".csv": Format.CSV}
        self.form = form or by_ending.get(path.suffix.lower() if path else "", Format.TABLE)
        self.path, self._origin = path, dict[str, Any]()
        if path:
            check_writable(path, *keep)

    @classmethod
    def for_result(
        cls,
        form: Format | None,
        path: Path | None,
        *models: Path,
        settings: list[str] | None = None,
    ) -> "Output":
        """The same, but never onto a model file or under the name of a spreadsheet.

        A model in Python is recorded by its name and its `settings` alone.
        """
        from repairshop.model.files.records import PYTHON

        if path and path.suffix.lower() in (".toml", ".xlsx", ".xls", ".ods"):
            advice = "A result is saved as .json, .csv or a plain table."
            raise OptionError(f"--out is {shorten(str(path))}. {advice}")
        output = cls(form, path, *(file_of(model) or model for model in models))
        if sources := [str(model) for model in models if file_of(model)]:
            output._origin = {PYTHON: {"sources": sources, "set": settings or []}}
        return output

    def result(self, result: "Result[Any]", command: str, options: Mapping[str, Any]) -> None:
        """Send a result. What its format has no room for goes to standard error."""
        from repairshop.views.formats import record_of

        footer = result.footer
        rows = result._for_people(result.rows) if self.form is Format.TABLE else result.rows
        self.rows(rows, result.title, footer, record_of(result, command, options) | self._origin)
        aside = footer if self.path or self.form is Format.CSV else []
        for line in (*aside, *(f"warning: {warning}" for warning in result.warnings)):
            print(printable(line), file=sys.stderr)

    def rows(
        self,
        rows: "list[Row]",
        title: str = "",
        footer: Sequence[str] = (),
        record: Mapping[str, Any] | None = None,
    ) -> None:
        from repairshop.views import formats, terminal

        if self.form is Format.JSON:
            text = formats.as_json(rows, record or {})
        elif self.form is Format.CSV:
            text = formats.as_csv(rows, record if self.path else None)
        elif self.path:
            text = formats.as_table(rows, title, footer, record)
        else:
            return terminal.print_table(rows, title, footer)
        return self.text(text)

    def text(self, text: str) -> None:
        if not self.path:
            print(text, end="", flush=True)
            return
        try:
            write_whole(self.path, text.encode())
        except OptionError:
            print(text, end="", flush=True)  # the work is done, and should not be lost
            raise

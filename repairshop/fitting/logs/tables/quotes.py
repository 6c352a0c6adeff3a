"""Quotes that are escaped with a backslash, as R and MySQL write them."""

import re
from collections.abc import Iterator

_LINE = re.compile(r".*\n|.+")


def with_doubled_quotes(text: str, separator: str) -> Iterator[str]:
    """The lines, with each escaped quote doubled.

    A path may end in a backslash too. So each row is read by the first rule under which its quotes
    all open and close cells in the fewest lines, and the first rule is that of plain CSV.
    """
    marks = " \t" if separator == " " else re.escape(separator)

    def row(inside: str) -> str:
        cell = rf'(?: *+"(?:{inside})*+"|[^"\n{marks}]*+)'
        return rf"{cell}(?:[{marks}]{cell})*+ *(?:\n|\Z)"

    escapes = ("(?!)", r'\\[\\"]', r'\\"', rf'\\"(?![\n{marks}]|\Z)')
    rules = [(re.compile(row(rf'{x}|""|[^"]')), re.compile(x)) for x in escapes]
    plain, start = re.compile("(?:" + row(r'[^"\n]++|""') + "){0,1000}+"), 0
    while start < len(text):
        if (run := plain.match(text, start)) and run[0]:
            start, part = run.end(), run[0]
        elif fits := [(x, escape) for rule, escape in rules if (x := rule.match(text, start))]:
            found, escape = min(fits, key=lambda fit: fit[0].end())
            start, part = found.end(), escape.sub(lambda x: x[0].replace('\\"', '""'), found[0])
        else:
            part = text[start : (start := text.find("\n", start) + 1 or len(text))]
        yield from _LINE.findall(part)

"""Small synthetic logs. The first row of each says what it was drawn from."""

from importlib import resources

EXAMPLES = ("synthetic-bearings", "synthetic-lives", "synthetic-orders", "synthetic-repairs")


def example_logs() -> dict[str, str]:
    folder = resources.files(__name__)
    return {name: (folder / f"{name}.csv").read_text(encoding="utf-8") for name in EXAMPLES}

"""How the numbers of a model file depend on some of its parameters, for many values at once."""

import copy
import graphlib
from collections.abc import Collection, Iterator, Mapping
from typing import Any

from numpy.typing import ArrayLike

from repairshop.model.base import place_of
from repairshop.model.expressions import evaluate, names_in, unit_scope
from repairshop.model.model import Model, document_of, from_document

Path = tuple[str | int, ...]

# The text of these keys is no expression.
_WORDS = {"name", "dist", "order", "discipline", "interrupted", "days", "hours", "unit", "after"}
_BESIDE = ("title", "format", "unit", "parameters", "averages", "formulas", "optimize")


class Dependence:
    """`fields` has the expression of each number of the shop that the `varied` parameters move.

    The user's rules are not among them, since they also depend on the state.
    """

    def __init__(self, model: Model, varied: Collection[str]) -> None:
        self._model, self._document = model, document_of(model) or {}
        given = self._document.get("parameters", {})
        texts = {n: x for n, x in given.items() if isinstance(x, str) and n not in varied}
        self.moved, self._derived = set(varied), dict[str, str]()
        for name in graphlib.TopologicalSorter(
            {n: names_in(x) for n, x in texts.items()}
        ).static_order():
            if name in texts and self.moves(texts[name]):
                self._derived[name] = texts[name]
                self.moved.add(name)
        rules = {rule.key for rule in model.shop.rules}
        self.fields = {
            path: text
            for path, text in expressions_in(self._document)
            if place_of(path) not in rules and self.moves(text)
        }

    def moves(self, text: str) -> bool:
        return not self.moved.isdisjoint(names_in(text))

    def parameters(self, values: Mapping[str, ArrayLike]) -> dict[str, ArrayLike]:
        """All of them and the unit, given the varied ones. One that fails is NaN."""
        found: dict[str, ArrayLike] = {**self._model.parameters, **values}
        found |= unit_scope(self._model.shop.unit)
        for name, text in self._derived.items():
            found[name] = evaluate(text, found, strict=False)
        return found

    def with_field(self, path: Path, value: float) -> Model:
        """The model with a number in the place of one expression."""
        table = document = copy.deepcopy(self._document)
        for key in path[:-1]:
            table = table[key]  # type: ignore[index]
        table[path[-1]] = value  # type: ignore[index]
        return from_document(document)


def expressions_in(document: Mapping[str, Any]) -> Iterator[tuple[Path, str]]:
    """Those of the shop, each with its place."""
    return _expressions({key: part for key, part in document.items() if key not in _BESIDE})


def _expressions(value: Any, *path: str | int) -> Iterator[tuple[Path, str]]:
    if isinstance(value, str) and (_WORDS.isdisjoint(path) or path[0] == "variables"):
        yield path, value
    elif isinstance(value, dict | list):
        for key, item in value.items() if isinstance(value, dict) else enumerate(value):
            yield from _expressions(item, *path, key)

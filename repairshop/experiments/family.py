"""A model as a function of some parameters."""

import inspect
from collections.abc import Callable, Collection, Iterable, Mapping
from typing import TypeAlias

from repairshop.errors import ModelError, OptionError
from repairshop.model.digest import digest
from repairshop.model.expressions import names_in
from repairshop.model.model import Model, as_model, document_of
from repairshop.model.shop import Shop
from repairshop.text import listing, shorten, suggest

Designs: TypeAlias = Model | Shop | Callable[..., Model | Shop]
"""A model with parameters, or a function from parameters to a shop."""


class Family:
    def __init__(self, designs: Designs, names: Collection[str]) -> None:
        self.designs = designs if callable(designs) else as_model(designs)
        self.model = self.designs if isinstance(self.designs, Model) else None
        if self.model is None:
            self._check_function(names)
            return
        for name in names:
            if name not in self.model.parameters:
                hint = suggest(str(name), self.model.parameters)
                if document_of(self.model) is None:
                    hint += " To vary a shop made in Python, pass a function that makes it."
                raise OptionError(f"There is no parameter {shorten(str(name))}. {hint}")

    def at(self, values: Mapping[str, float]) -> Model:
        if isinstance(self.designs, Model):
            return self.designs.with_parameters(**values)
        return as_model(self.designs(**values))

    @property
    def digest(self) -> str:
        return digest([self.designs, self.model and document_of(self.model)])

    def _check_function(self, names: Collection[str]) -> None:
        assert callable(self.designs)
        try:
            inspect.signature(self.designs).bind(**dict.fromkeys(names))
        except TypeError as error:
            raise ModelError(
                f"The function must make a Shop from {listing(map(str, names))}, given "
                "by name, but "
                f"cannot be called so: {error}."
            ) from None


def reason(error: Exception, model: Model | None) -> str:
    """Why a design has no answer, without the name of its file."""
    return str(error).removeprefix(model._prefix if model else "")


def measures_behind(model: Model, names: Iterable[str]) -> set[str]:
    """Some names, and all that the formulas among them read."""
    found = set(names)
    for name, text in reversed([*model.formulas.items()]):
        found |= {*names_in(text)} if name in found else set()
    return found

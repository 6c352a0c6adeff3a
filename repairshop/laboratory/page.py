"""The lab's page. marimo runs a cell again whenever a name that it uses has changed."""

import marimo

app = marimo.App(width="full", app_title="repairshop lab")

with app.setup:
    from typing import Any

    import marimo as mo

    from repairshop.laboratory import bench, controls
    from repairshop.laboratory.server import opened_model
    from repairshop.model.files.catalogue import EXAMPLES
    from repairshop.model.files.loading import MAX_FILE_BYTES, from_bytes, load
    from repairshop.model.files.spelling import model_text
    from repairshop.model.model import document_of
    from repairshop.views.pages import tag


@app.cell
def _() -> Any:
    chosen, choose = mo.state(bench.attempt(opened_model))
    uploads, count_upload = mo.state(0)

    def _open(files: Any) -> None:
        if files:
            choose(bench.attempt(lambda: from_bytes(files[0].contents, files[0].name)))
            count_upload(uploads() + 1)

    upload = mo.ui.file(label="Open a model file", max_size=MAX_FILE_BYTES, on_change=_open)
    law = mo.ui.dropdown(list(controls.REPAIR_LAWS), controls.AS_GIVEN, label="Repair law")
    seed = mo.ui.number(0, 999_999, 1, 1, label="Seed")
    mo.Html(bench.STYLE + bench.panel(tag("h1", "repairshop lab")))
    return choose, chosen, law, seed, upload, uploads


@app.cell
def _(choose: Any, uploads: Any) -> Any:
    def _pick(name: str | None) -> None:
        if name:
            choose(bench.attempt(lambda: load(name)))

    uploads()  # each upload empties the box
    example = mo.ui.dropdown(EXAMPLES, label="Example", on_change=_pick)
    return (example,)


@app.cell
def _(example: Any, law: Any, seed: Any, upload: Any) -> None:
    mo.hstack([example, upload, law, seed], justify="start", gap=2, wrap=True)


@app.cell
def _(chosen: Any) -> Any:
    original, _error = chosen()
    mo.stop(original is None, mo.Html(_error))
    assert original
    _labels = controls.labels(original)
    sliders = mo.ui.dictionary(
        {
            _name: mo.ui.slider(*_range, debounce=True, include_input=True, label=_labels[_name])
            for _name, _range in controls.ranges(original).items()
        }
    )
    _hint = "" if len(sliders) else "This model has no [parameters], and so no sliders."
    mo.vstack(
        [
            mo.Html(bench.panel(tag("h2", original.title), tag("p", _hint))),
            mo.hstack(list(sliders.values()), justify="start", gap=1.5, wrap=True),
        ]
    )
    return original, sliders


@app.cell
def _(law: Any, original: Any, sliders: Any) -> Any:
    model, _error = bench.attempt(lambda: controls.adjusted(original, sliders.value, law.value))
    mo.stop(model is None, mo.Html(_error))
    assert model
    _text = model_text(document_of(model) or {})
    mo.download(_text.encode(), "model.toml", "application/toml", label="Download this model")
    return (model,)


@app.cell
def _(model: Any, seed: Any) -> Any:
    solution, _error = bench.attempt(lambda: bench.solved(model))
    _left = bench.measures(solution) if solution else _error
    _right = bench.pictures(model, seed.value or 0, solvable=solution is not None)
    mo.hstack([mo.Html(_left), mo.Html(_right)], widths=[1, 3], align="start", gap=2)
    return (solution,)


@app.cell
def _(original: Any) -> Any:
    measure = mo.ui.dropdown(list(original.measures), bench.headline(original), label="Simulate")
    mo.hstack([measure], justify="start")
    return (measure,)


@app.cell
def _(measure: Any, model: Any, seed: Any, solution: Any) -> None:
    with mo.status.spinner("Simulating"):  # it takes the place of the last model's picture
        _runs, _error = bench.attempt(lambda: bench.simulations(model, seed.value or 0))
    if _runs and measure.value in _runs[0]:
        mo.output.replace(mo.Html(bench.closing_in(_runs, solution, measure.value)))
    elif solution:
        mo.output.replace(mo.Html(_error))

import marimo

__generated_with = "0.26.1"
app = marimo.App(width="medium")

with app.setup:
    import marimo as mo
    import matplotlib.pyplot as plt
    import numpy as np
    from checking import check

    import repairshop as rs


@app.cell(hide_code=True)
def _():
    mo.md(r"""
    # 2. Warm-up, and what an interval promises

    A simulation reports a 95% confidence interval. **How often does it hold the true value?**

    Usually nobody can tell, since the true value is what we lack. Here the solver gives it. The
    shop has 15 machines and a slow repairer, and every run begins with all machines working.
    """)


@app.cell
def _():
    model = rs.load("classic").with_parameters(mu=1.5)
    truth = rs.solve(model)["failed"]
    truth
    return model, truth


@app.cell(hide_code=True)
def _():
    mo.md(r"""
    ## The start leaves a mark

    The solver also gives the mean number failed at each time, and its average since time 0. The
    average is what a run of that length estimates, and it comes up far more slowly.
    """)


@app.cell
def _(model, truth):
    _times = np.linspace(0.1, 60, 120)
    _course = rs.solve(model, at=_times)
    _ax = plt.subplots(figsize=(7, 3.5), layout="constrained")[1]
    _ax.plot(_times, _course["failed"], color="#0072B2", label="at that time")
    _ax.plot(_times, _course.average["failed"], "--", color="#D55E00", label="average since 0")
    _ax.axhline(truth, color="black", linewidth=1, label="steady state")
    _ax.set(xlabel="time", ylabel="failed")
    _ax.legend(frameon=False)
    _ax


@app.cell(hide_code=True)
def _():
    mo.md(r"""
    ## Forty studies, twice

    Each study has 60 replications of length 30. On the left we keep every run whole. On the right
    we cut off its first half. A cross marks an interval that misses.
    """)


@app.cell
def _(model, truth):
    _figure, _axes = plt.subplots(1, 2, figsize=(9, 4), sharex=True, layout="constrained")
    for _ax, _warmup in zip(_axes, (0, 15), strict=True):
        _options = {"replications": 60, "horizon": 30, "warmup": _warmup, "workers": 1}
        _hits = 0
        for _seed in range(40):
            _value, _low, _high = rs.simulate(model, rng=_seed, **_options)["failed"]
            _holds = _low <= truth <= _high
            _hits += _holds
            _colour = "#0072B2" if _holds else "#D55E00"
            _ax.plot([_low, _high], [_seed, _seed], color=_colour)
            _ax.plot(_value, _seed, "." if _holds else "x", color=_colour)
        _ax.axvline(truth, color="black", linewidth=1)
        _ax.set(title=f"warm-up {_warmup}: {_hits} of 40 hold it", xlabel="failed", ylabel="study")
    plt.close(_figure)
    _figure


@app.cell(hide_code=True)
def _():
    mo.md(r"""
    The warm-up removes most of the bias, though at time 15 the blue curve is still a little low.
    An interval promises that 95% of studies will cover *the mean of what was averaged*. It
    measures noise and knows nothing of bias. More replications make a biased interval narrower,
    and so more surely wrong. Left to itself, `simulate` chooses a warm-up from a pilot run:
    """)


@app.cell
def _(model):
    rs.simulate(model, rng=1, workers=1).summary


@app.cell(hide_code=True)
def _():
    mo.md(r"""
    ## Exercises

    **1.** Twenty sound studies each give a 95% interval. What is the chance that at least one
    misses?
    """)


@app.cell
def _():
    answer_1 = None
    return (answer_1,)


@app.cell(hide_code=True)
def _(answer_1):
    check(answer_1, 1 - 0.95**20, "Find the chance that none misses.")


@app.cell(hide_code=True)
def _():
    mo.md(r"""
    <details><summary>Solution</summary>

    It is about 64%. This is why `validate` widens its intervals when it checks many measures.

    ```python
    answer_1 = 0.6415
    ```

    </details>
    """)


@app.cell(hide_code=True)
def _():
    mo.md(r"""
    **2.** With no warm-up, by how much does a run of length 30 fall short of `truth`, on average?
    """)


@app.cell
def _():
    answer_2 = None
    return (answer_2,)


@app.cell(hide_code=True)
def _(answer_2, model, truth):
    check(
        answer_2,
        truth - rs.solve(model, at=30).average["failed"],
        "rs.solve(model, at=30).average has the dashed curve.",
    )


@app.cell(hide_code=True)
def _():
    mo.md(r"""
    <details><summary>Solution</summary>

    Averaging the mean at each time gives the same as the dashed curve.

    ```python
    answer_2 = truth - rs.solve(model, at=np.arange(0.05, 30, 0.1))["failed"].mean()
    ```

    </details>
    """)


@app.cell(hide_code=True)
def _():
    mo.md(r"""
    **3.** Without running anything: what is that bias for a run of length 300?
    """)


@app.cell
def _():
    answer_3 = None
    return (answer_3,)


@app.cell(hide_code=True)
def _(answer_3, model, truth):
    check(
        answer_3,
        truth - rs.solve(model, at=300).average["failed"],
        "The area between the blue curve and the black line hardly grows after time 30.",
        within=0.02,
    )


@app.cell(hide_code=True)
def _():
    mo.md(r"""
    <details><summary>Solution</summary>

    The same area is spread over ten times the length.

    ```python
    answer_3 = answer_2 / 10
    ```

    </details>
    """)


if __name__ == "__main__":
    app.run()

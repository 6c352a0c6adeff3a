import marimo

__generated_with = "0.26.1"
app = marimo.App(width="medium")

with app.setup:
    import marimo as mo
    import simpy
    from checking import check

    import repairshop as rs


@app.cell(hide_code=True)
def _():
    mo.md(r"""
    # 5. Finding a planted bug

    A student has written the classic model in SimPy. It runs, its numbers look plausible, and its
    intervals are narrow. It is wrong. **How would you find out, and where is the bug?**
    """)


@app.function
def visit(env, crew, duration):
    """A failed machine goes to the station, and comes back repaired."""
    repair = env.timeout(duration)  # line A
    with crew.request() as turn:  # line B
        yield turn  # line C
        yield repair  # line D


@app.function
def simulation(count, visit=visit):
    def run(env, rng, watch):
        crew = simpy.Resource(env, capacity=1)
        watch.state("failed", lambda: crew.count + len(crew.queue))
        watch.state("waiting", lambda: len(crew.queue))
        repaired = watch.rate("throughput")

        def machine():
            while True:
                yield env.timeout(rng.exponential(1 / 0.15))
                yield from visit(env, crew, rng.exponential(1 / 3))
                repaired()

        for _ in range(count):
            env.process(machine())

    return run


@app.cell
def _():
    rs.simulate(simulation(15), rng=1, workers=1)


@app.cell(hide_code=True)
def _():
    mo.md(r"""
    Nothing there gives it away. A narrow interval shows only that the program agrees with itself.

    ## The cross-check

    The solver shares no code with the student's program. `validate` sets one against the other.
    """)


@app.function
def cross_check(count, visit=visit):
    exact = rs.load("classic").with_parameters(M=count)
    return rs.validate(simulation(count, visit), against=exact, rng=1, tolerance=0.15, workers=1)


@app.cell
def _():
    rs.plot.validation(cross_check(15))


@app.cell(hide_code=True)
def _():
    mo.md(r"""
    ## Narrowing it down

    Make the model simpler until the disagreement goes away. What you took out last is where the
    bug lives. With a single machine:
    """)


@app.cell
def _():
    cross_check(1)


@app.cell(hide_code=True)
def _():
    mo.md(r"""
    The two rates are right, then. The fault needs a second machine, so look at what happens in
    the queue.

    ## Exercises

    **1.** Which line of `visit` is in the wrong place: `"A"`, `"B"`, `"C"` or `"D"`?
    """)


@app.cell
def _():
    answer_1 = None
    return (answer_1,)


@app.cell(hide_code=True)
def _(answer_1):
    check(answer_1, "A", "When does a SimPy timeout begin to run?")


@app.cell(hide_code=True)
def _():
    mo.md(r"""
    <details><summary>Solution</summary>

    A timeout runs from when it is made, so machines are being repaired while they wait in the
    queue.

    ```python
    answer_1 = "A"
    ```

    </details>
    """)


@app.cell(hide_code=True)
def _():
    mo.md(r"""
    **2.** Write a correct `visit` under another name, and give that function as the answer. The
    cross-check marks it.
    """)


@app.cell
def _():
    answer_2 = None
    return (answer_2,)


@app.cell(hide_code=True)
def _(answer_2):
    check(
        cross_check(15, answer_2).verdict if callable(answer_2) else answer_2 and "no function",
        "agree",
        "Give the function itself. cross_check(15, answer_2) shows which measures are off.",
    )


@app.cell(hide_code=True)
def _():
    mo.md(r"""
    <details><summary>Solution</summary>

    Start the repair once the repairer is there.

    ```python
    def mended(env, crew, duration):
        with crew.request() as turn:
            yield turn
            yield env.timeout(duration)

    answer_2 = mended
    ```

    </details>
    """)


@app.cell(hide_code=True)
def _():
    mo.md(r"""
    **3.** Suppose that the student had tested 15 machines with 15 repairers. What would the check
    have said of `failed`: `"agree"` or `"disagree"`?
    """)


@app.cell
def _():
    answer_3 = None
    return (answer_3,)


@app.cell(hide_code=True)
def _(answer_3):
    check(answer_3, "agree", "Would any machine wait?")


@app.cell(hide_code=True)
def _():
    mo.md(r"""
    <details><summary>Solution</summary>

    Nobody waits, so the bug never acts. A check vouches only for the cases that it runs.

    ```python
    answer_3 = "agree"
    ```

    </details>
    """)


if __name__ == "__main__":
    app.run()

import marimo

__generated_with = "0.26.1"
app = marimo.App(width="medium")

with app.setup:
    import marimo as mo
    from checking import check

    import repairshop as rs


@app.cell(hide_code=True)
def _():
    mo.md(r"""
    # 4. When the exponential assumption matters

    Markov chains want exponential times, and real repairs seldom have them. **If we keep the mean
    and change the shape, does the answer move?**

    The shape here is the coefficient of variation, cv: the standard deviation over the mean. It
    is 1 for an exponential time.
    """)


@app.function
def repair_law(cv):
    """A law of mean 1 and this cv. The solver is exact for a cv of 0.5, and from 1 up."""
    if cv <= 1:
        return rs.Gamma(shape=cv**-2, mean=1)
    p = (1 + ((cv**2 - 1) / (cv**2 + 1)) ** 0.5) / 2
    return rs.Hyperexponential(probabilities=[p, 1 - p], means=[0.5 / p, 0.5 / (1 - p)])


@app.function
def shop(cv=1.0, crew=1, spares=0, life=None):
    machines = rs.Machines(count=4 + spares, life=life or rs.Exponential(mean=10))
    repair = rs.Repair(crew=crew, time=repair_law(cv))
    return rs.Shop(machines=[machines], operating=4, repair=repair)


@app.cell(hide_code=True)
def _():
    mo.md(r"""
    ## It matters when machines wait for each other

    With one repairer, a long repair holds up every machine behind it. With a repairer for each
    machine, nobody waits, and the line is flat: the steady state is *insensitive* to the shape.
    """)


@app.cell
def _():
    rs.plot.lines(rs.sweep(shop, {"cv": [0.5, 1, 1.5, 2, 3], "crew": [1, 2, 4]}), "failed")


@app.cell(hide_code=True)
def _():
    mo.md(r"""
    ## It matters most in the tail

    With spares, the plant is down only when failures pile up. That happens mostly during a long
    repair, so the tail of the law decides it. Here is a lognormal repair with a cv of 2, beside
    the exponential of the same mean. Compare the change in `utilization` with that in
    `unavailability`.
    """)


@app.cell
def _():
    skewed = shop(spares=3).replace(repair=rs.Repair(time=rs.Lognormal(mean=1, cv=2)))
    rs.solve(skewed, versus_exponential=True)
    return (skewed,)


@app.cell(hide_code=True)
def _():
    mo.md(r"""
    ## Lives can be insensitive too

    With no spares and exponential repairs, the steady state depends on the mean life alone. The
    first outage is another matter: new machines that wear out seldom fail early.
    """)


@app.cell
def _():
    wearing = shop(life=rs.Erlang(phases=4, mean=10))
    {
        "failed": [rs.solve(x)["failed"] for x in (shop(), wearing)],
        "mttf": [rs.reliability(x)["mttf"] for x in (shop(), wearing)],
    }


@app.cell(hide_code=True)
def _():
    mo.md(r"""
    ## Exercises

    **1.** There are four repairers, no spares and a cv of 3. How many machines are down, on
    average? Work by hand.
    """)


@app.cell
def _():
    answer_1 = None
    return (answer_1,)


@app.cell(hide_code=True)
def _(answer_1):
    check(answer_1, rs.solve(shop(cv=3, crew=4))["failed"], "Follow one machine through a cycle.")


@app.cell(hide_code=True)
def _():
    mo.md(r"""
    <details><summary>Solution</summary>

    Each machine is down for 1 in every 11, whatever the laws.

    ```python
    answer_1 = 4 / 11
    ```

    </details>
    """)


@app.cell(hide_code=True)
def _():
    mo.md(r"""
    **2.** An engineer models `skewed` with exponential repairs. By what factor is the true
    unavailability larger than hers?
    """)


@app.cell
def _():
    answer_2 = None
    return (answer_2,)


@app.cell(hide_code=True)
def _(answer_2, skewed):
    _both = rs.solve(skewed, versus_exponential=True)
    check(
        answer_2,
        _both["unavailability"] / _both.exponential["unavailability"],
        "Divide one column of the table by the other.",
        within=0.02,
    )


@app.cell(hide_code=True)
def _():
    mo.md(r"""
    <details><summary>Solution</summary>

    Her shop is `shop(spares=3)`.

    ```python
    answer_2 = rs.solve(skewed)["unavailability"] / rs.solve(shop(spares=3))["unavailability"]
    ```

    </details>
    """)


@app.cell(hide_code=True)
def _():
    mo.md(r"""
    **3.** With no spares and exponential lives, what is the mean time to the first outage if
    repairs have a cv of 3?
    """)


@app.cell
def _():
    answer_3 = None
    return (answer_3,)


@app.cell(hide_code=True)
def _(answer_3):
    check(answer_3, rs.reliability(shop(cv=3))["mttf"], "Does any repair begin before that outage?")


@app.cell(hide_code=True)
def _():
    mo.md(r"""
    <details><summary>Solution</summary>

    The first of four failures brings the plant down, so repairs play no part.

    ```python
    answer_3 = 10 / 4
    ```

    </details>
    """)


if __name__ == "__main__":
    app.run()

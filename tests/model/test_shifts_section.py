"""Reading `[shifts]`, and the names that the newer sections bring."""

import pytest

import repairshop as rs
from repairshop.model.shop import changing_calendar

SHOP = "[[machines]]\ncount = 2\nlife = { mean = 50 }\n[repair]\ntime = { mean = 4 }\n"
WEEKDAYS = [(24 * day + 8, 24 * day + 17) for day in range(5)]


@pytest.fixture
def load(tmp_path):
    def loaded(shifts, top='unit = "hours"', rest=""):
        text = f"{top}\n{SHOP}" + (f"[shifts]\n{shifts}\n" if shifts is not None else "") + rest
        (tmp_path / "plant.toml").write_text(text, encoding="utf-8")
        return rs.load(tmp_path / "plant.toml")

    return loaded


@pytest.mark.parametrize(
    ("shifts", "spans"),
    [
        ('days = "mon\u2013fri"\nhours = "8:00 - 17:00"', WEEKDAYS),
        ('days = "Monday to Friday"\nhours = "8am-5 p.m."', WEEKDAYS),
        ('days = "weekdays"\nhours = ["12-17", "0800-noon"]', WEEKDAYS),
        ('days = ["Mon-Wed", "Tues", "thurs and FRI."]\nhours = "08.00\u201417.00"', WEEKDAYS),
        ('days = "Sat-Mon"', [(0, 24), (120, 168)]),
        ('days = "Fri, Sun"\nhours = "22:00-06:30"', [(0, 6.5), (118, 126.5), (166, 168)]),
        ('days = "Mon"\nhours = "22-2, 2:30-6"', [(22, 26), (26.5, 30)]),
        ('days = "Mon"\nhours = "2:30-6, 22-2"', [(2.5, 6), (22, 26)]),
        ('days = "Sun"\nhours = "20:00-24:00, 01:00-04:00"', [(1, 4), (164, 168)]),
        ('days = "Mon"\nhours = "09:00-05:00"', [(9, 29)]),
        ('days = "Mon"\nhours = "6-22"', [(6, 22)]),
        ('hours = "16:00-00:00, 0-16"', [(0, 168)]),
        ('days = "weekends"\nhours = "12am-12pm"', [(120, 132), (144, 156)]),
        ('days = "daily"\nhours = "1am-midnight"', [(24 * d + 1, 24 * d + 24) for d in range(7)]),
        ('days = "every day"', [(0, 168)]),
        ('days = "Tu, Thursdays"\nhours = "00:00-24:00"', [(24, 48), (72, 96)]),
        ('days = "Mon"\nhours = "08:03:45-11:07:30"', [(8.0625, 11.125)]),
        ('days = "Mon"\nhours = "8-8:30, 9-10, 1-2"', [(1, 2), (8, 8.5), (9, 10)]),
        ('days = "Mon"\nhours = "22-24, 0-22"', [(22, 46)]),
        ('days = "Mon"\nhours = "7pm-7"', [(19, 31)]),
        ('days = "Sun"\nhours = "20-24"', [(164, 168)]),
        ("period = 1\non = [[0.005, 0.5], [0.505, 0.995]]", [(0.005, 0.5), (0.505, 0.995)]),
        ('period = "1 day"\non = [[13, 17], ["480 min", 12]]', [(8, 12), (13, 17)]),
        ('period = 0.3\non = [[0, 0.1], [0.1, "0.1 + 0.2"]]', [(0, 0.3)]),
    ],
)
def test_the_spans_on_shift(load, shifts, spans):
    stretches = load(shifts).shop.calendar.stretches
    assert [(x.start, x.end) for x in stretches if not x.off] == spans


@pytest.mark.parametrize(
    ("on", "changes", "off"),
    [
        ([[8, 17]], (8, 17), [(0, 8), (17, 24)]),
        ([[0, 9]], (9, 24), [(9, 24)]),
        ([[15, 24]], (15, 24), [(0, 15)]),
        ([[0, 4], [19, 24]], (4, 19), [(4, 19)]),
        ([[0, 2], [3, 5], [6, 11]], (2, 3, 5, 6, 11, 24), [(2, 3), (5, 6), (11, 24)]),
    ],
)
def test_the_changes_of_shift(load, on, changes, off):
    calendar = changing_calendar(load(f"period = 24\non = {on}").shop)
    assert (calendar.period, calendar.changes, calendar.off_share) == (24, changes, 15 / 24)
    assert [(x.start, x.end) for x in calendar.stretches if x.off] == off


def test_a_crew_that_is_always_there_has_no_change_of_shift(load):
    assert changing_calendar(load("period = 24\non = [[0, 24]]").shop) is None


def test_a_note_says_that_a_variable_hides_the_flag(load):
    [note] = load("period = 24\non = [[8, 17]]", rest="[variables]\noff_shift = 1").shop.rules.notes
    assert "hides the flag" in note


def test_a_note_gives_the_hours_of_a_week(load):
    [note] = load('days = "Mon-Fri"\nhours = "8-17"').shop.rules.notes
    assert "on shift for 45 hours a week" in note
    assert not load("period = 24\non = [[8, 17]]").shop.rules.notes


@pytest.mark.parametrize(
    ("unit", "week"), [("minutes", 10_080), ("days", 7), ("years", 7 / 365.25)]
)
def test_the_week_is_in_the_unit_of_the_model(load, unit, week):
    calendar = load('days = "Mon-Fri"\nhours = "8-17"', f'unit = "{unit}"').shop.calendar
    assert (calendar.period, calendar.off_share) == pytest.approx((week, 123 / 168))


@pytest.mark.parametrize(
    ("shifts", "message"),
    [
        ("period = 24\non = [[8, 13], [12, 17]]", r"\[8, 13\] and \[12, 17\], which overlap. Join"),
        ('hours = "22-6, 5-10"', "22-6 on Sunday and 5-10 on Monday, which overlap. Join"),
        ("period = 24\non = []", "shifts.on is an empty list, .* Give a span"),
        ("", "shifts.period is missing. Give either"),
        ('days = ""', 'never work. Write it as "Mon-Fri"'),
        ("hours = []", 'never work. Write it as "08:00-17:00"'),
        ('days = "Mon-Fry"', '"fry", which is no day of the week. Did you mean Fri?'),
        ('days = "Mon-Wed-Fri"', "Write a range as"),
        ("days = 5", "must be text in quotes"),
        ('hours = "9:00-5:00"', "would last 20 hours. Write both times"),
        ('hours = "1-5pm"', "would last 16 hours"),
        ('days = "Mon-Fri 08:00-17:00"', "put any times in hours"),
        ('period = 24\non = [["08:00", "17:00"]]', "has a time of day. Write it as a number"),
        ('days = "Mon"\nunit = "days"', "move that line above the first heading"),
        ('hours = "8-25"', "from 00:00 to 24:00"),
        ('hours = "6:00-6:00"', "no time or 24 hours"),
        ("period = 24\non = [[22, 6]]", r"Split it into \[22, 24\] and \[0, 6\]"),
        ("period = 24\non = [[22, 30]]", r"Split it into \[22, 24\] and \[0, 6\]"),
        ("period = 24\non = [8, 17]", r"as in on = \[\[8, 17\]\]"),
        ("period = 24\non = [[8, 8]]", "takes no time"),
        ('period = 24\ndays = "Mon"', "cannot go with days or hours"),
    ],
)
def test_a_fault_is_told_with_the_way_out(load, shifts, message):
    with pytest.raises(rs.ModelError, match=message):
        load(shifts)


def test_days_need_a_unit(load):
    with pytest.raises(rs.ModelError, match='Add unit = "hours"'):
        load('days = "Mon-Fri"', top="")


def test_off_shift_is_a_name_only_with_shifts(load):
    with pytest.raises(rs.ModelError, match="off_shift"):
        load(None, rest='[averages]\nnights = "off_shift"')


@pytest.mark.parametrize("engine", ["exact", "simpy", "compiled"])
@pytest.mark.parametrize("shifts", [None, "period = 24\non = [[8, 17]]"])
@pytest.mark.parametrize("section", ["parameters", "variables", "averages", "formulas"])
def test_a_name_of_the_user_wins_over_off_shift(load, section, shifts, engine):
    twice = 'twice = "2 * off_shift"\n'
    reads = "[averages]\n" if section in ("parameters", "variables") else "[formulas]\n"
    reads *= section != "formulas"
    model = load(shifts, rest=f"[{section}]\noff_shift = 3\n{reads}{twice}")
    if engine == "exact":
        assert rs.solve(model)["twice"] == pytest.approx(6)
        assert sum(rs.distribution(model, of="state").values()) == pytest.approx(1)
        assert len(rs.diagram(model).nodes) == rs.solve(model).states
    else:
        options = {"horizon": 100, "warmup": 4, "replications": 2, "rng": 1, "workers": 1}
        assert rs.simulate(model, engine=engine, **options)["twice"].value == pytest.approx(6)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ('after = "failure"', "no such clock. Did you mean life?"),
        ('after = "vacation"', r"no such clock without \[vacation\]"),
        ('after = "repair"\ntime = { mean = 1 }', "has a time too"),
        ('after = "repair"\nclocks = 2', "has no clocks"),
    ],
)
def test_after_names_a_clock_of_the_shop(load, keys, message):
    with pytest.raises(rs.ModelError, match=message):
        load(None, rest=f'[[events]]\nname = "next"\n{keys}')

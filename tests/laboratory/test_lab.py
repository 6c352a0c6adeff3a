"""The lab, in a real browser that may reach nothing but the lab."""

import re
import shutil
import socket
import subprocess
import sys
import urllib.error
import urllib.request

import pytest

import repairshop as rs
from repairshop.laboratory import controls
from repairshop.model.files.spelling import model_text
from repairshop.model.model import document_of
from repairshop.results.tables import number_text

BROWSER = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "chrome"))), None)
QUIET = "--disable-background-networking --disable-component-update --disable-sync --disable-quic"


@pytest.mark.parametrize("name", rs.examples())
def test_sliders_begin_at_the_model_and_its_file_is_the_model(name, tmp_path):
    model = rs.load(name)
    ranges = controls.ranges(model)
    assert all(x.start <= x.value == model.parameters[n] <= x.stop for n, x in ranges.items())
    same = controls.adjusted(model, {n: x.value for n, x in ranges.items()}, controls.AS_GIVEN)
    (path := tmp_path / "model.toml").write_text(model_text(document_of(same)))
    assert document_of(rs.load(path)) == document_of(model)


def test_counts_move_in_whole_steps_and_chances_end_at_one():
    ranges = controls.ranges(rs.load("imperfect-coverage"))
    assert (ranges["S"].step, ranges["c"].stop) == (1, 1)
    assert ranges["beta"].step < 1


@pytest.mark.parametrize("law", list(controls.REPAIR_LAWS)[1:])
def test_another_repair_law_keeps_the_mean(law):
    time = controls.adjusted(rs.load("classic"), {"mu": 4}, law).shop.repair.time
    assert (time.dist, time.mean) == (controls.REPAIR_LAWS[law]["dist"], 0.25)


def test_without_the_extra_the_command_says_how_to_install_it(run, monkeypatch):
    monkeypatch.setitem(sys.modules, "marimo", None)
    done = run("lab")
    assert done.status == 2
    assert 'pip install "repairshop[lab]"' in done.err


def test_a_port_in_use_is_refused(run):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        done = run("lab", "--port", str(taken.getsockname()[1]), "--no-browser")
    assert done.status == 2
    assert "Choose another" in done.err


@pytest.fixture
def server():
    command = [sys.executable, "-m", "repairshop", "lab", "two-types", "--no-browser"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as process:
        yield process
        process.kill()


@pytest.mark.skipif(not BROWSER, reason="the lab's test in a browser needs chromium on the PATH")
def test_in_a_browser(server, tmp_path, run):
    from playwright.sync_api import expect, sync_playwright

    address = re.search(r"http://127\.0\.0\.1:\d+", server.stdout.readline())[0]

    def shows(model):
        expected = number_text(rs.solve(model)["availability"])
        expect(page.locator("#availability")).to_have_text(expected, timeout=120_000)

    def slider(name):
        label = page.get_by_text(name, exact=True)
        return page.locator("marimo-slider").filter(has=label).get_by_role("slider")

    def guard(route):
        if route.request.url.startswith(address):
            return route.continue_()
        elsewhere.append(route.request.url)
        return route.abort()

    with sync_playwright() as driver:
        browser = driver.chromium.launch(executable_path=BROWSER, args=QUIET.split())
        page, elsewhere = browser.new_page(), []
        page.set_default_timeout(120_000)
        page.route("**/*", guard)
        page.goto(address)
        shows(rs.load("two-types"))

        page.get_by_label("Example").select_option("classic")
        shows(classic := rs.load("classic"))
        slider("M").press("ArrowLeft")
        shows(fewer := classic.with_parameters(M=14))
        for caption in ("The share of time", "The first 80 events", "Each interval"):
            expect(page.get_by_alt_text(caption)).to_be_visible(timeout=120_000)

        page.get_by_label("Repair law").select_option("fixed")
        shows(fixed := fewer.shop.replace(repair=rs.Repair(time=rs.Deterministic(mean=1 / 3))))
        with page.expect_download() as download:
            page.get_by_text("Download this model").click()
        assert rs.load(download.value.path()).shop == fixed

        slider("M").press("Home")
        message = run("solve", "classic", "--set", "M=0").err.strip()
        expect(page.locator(".lab [role=alert]")).to_have_text(message, timeout=120_000)

        text = re.sub("title = .*", 'title = "<i>Mine</i>"', rs.examples()["classic"])
        (path := tmp_path / "mine.toml").write_text(text.replace("M = 15", "M = 4"))
        page.get_by_label("Repair law").select_option(controls.AS_GIVEN)
        page.locator("input[type=file]").set_input_files(path)
        shows(classic.with_parameters(M=4))
        expect(page.get_by_role("heading", name="<i>Mine</i>")).to_be_visible()
        expect(page.get_by_alt_text("Each interval")).to_be_visible(timeout=120_000)
        page.get_by_label("Example").select_option("classic")
        shows(classic)
        assert not elsewhere

        direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))
        for header in ({"Host": "other.test"}, {"Origin": "http://other.test"}):
            with pytest.raises(urllib.error.HTTPError, match="403"):
                direct.open(urllib.request.Request(address, headers=header))

        server.terminate()  # with the page still open
        assert server.wait(60) == 0

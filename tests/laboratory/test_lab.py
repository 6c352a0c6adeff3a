"""The lab, in a real browser that may reach nothing but the lab."""

import http.client
import os
import re
import shutil
import signal
import socket
import subprocess
import sys
import time

import psutil
import pytest

import repairshop as rs
from repairshop.laboratory import controls
from repairshop.model.files.spelling import model_text
from repairshop.model.model import document_of
from repairshop.results.tables import number_text

BROWSER = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "chrome"))), None)
QUIET = "--disable-background-networking --disable-component-update --disable-sync --disable-quic"
ADDRESS = re.compile(r"(http://127\.0\.0\.1:\d+)(/\?token=\w{48})\s")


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


WINDOWS_REGISTRY = """
import mimetypes
mimetypes.add_type("text/plain", ".js")
mimetypes.add_type("application/x-css", ".css")
"""
# The browser only prints its address. A line of input then acts as Ctrl-C does on Windows, where
# it sets a flag in the interpreter and interrupts no call that is waiting.
LAB = """
import _thread, os, signal, threading, webbrowser, repairshop.cli
signal.signal(signal.SIGINT, signal.default_int_handler)
webbrowser.open = lambda address: print(address, flush=True)
threading.Thread(target=lambda: os.read(0, 1) and _thread.interrupt_main(), daemon=True).start()
repairshop.cli.main()
"""


@pytest.fixture
def server(tmp_path):
    (tmp_path / "sitecustomize.py").write_text(WINDOWS_REGISTRY)
    pipes = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)
    with subprocess.Popen(
        [sys.executable, "-c", LAB, "lab", "two-types"],
        env=os.environ | {"PYTHONPATH": str(tmp_path)},
        start_new_session=True,
        text=True,
        **pipes,
    ) as process:
        yield process
        process.kill()


def get(address, path, **headers):
    connection = http.client.HTTPConnection(address.removeprefix("http://"), timeout=60)
    connection.request("GET", path, headers=headers)
    response = connection.getresponse()
    response.text = "" if response.status == 101 else response.read().decode()
    connection.close()
    return response


def test_only_the_holder_of_the_token_is_served(server):
    address, query = ADDRESS.search(server.stdout.readline()).groups()
    page = get(address, query)
    cookie, *rules = page.headers["set-cookie"].split("; ")
    assert (page.status, rules) == (200, ["Path=/", "HttpOnly", "SameSite=Strict"])

    script, style = (re.search(rf'"\.(/assets/[^"]+\.{x})"', page.text)[1] for x in ("js", "css"))
    assert get(address, script, Cookie=cookie).headers.get_content_type() == "text/javascript"
    assert get(address, style, Cookie=cookie).headers.get_content_type() == "text/css"

    for path in ("/", script, "/api/status", "/?token=", "/?token=%CE%BB", query[:-1]):
        refused = get(address, path, Cookie=cookie[:-1])
        assert (refused.status, "needs its token" in refused.text) == (403, True)
    for header in ({"Host": "other.test"}, {"Origin": "http://other.test"}):
        assert get(address, query, Cookie=cookie, **header).status == 403
    upgrade = {"Connection": "Upgrade", "Upgrade": "websocket", "Sec-WebSocket-Version": "13"}
    upgrade["Sec-WebSocket-Key"] = "A" * 22 + "=="
    assert get(address, "/ws?session_id=s_first", **upgrade).status == 403
    assert get(address, "/ws?session_id=s_first", Cookie=cookie, **upgrade).status == 101

    once = ADDRESS.search(server.stdout.readline())[2]  # what the browser was started with
    first = get(address, once)
    assert (first.status, first.headers["set-cookie"].split("; ")[0]) == (303, cookie)
    assert get(address, once).status == 403


@pytest.mark.parametrize("moment", ["loading", "serving"])
@pytest.mark.parametrize("system", ["windows", "posix"])
def test_ctrl_c_stops_it_quietly(server, moment, system):
    if system == "posix" != os.name:
        pytest.skip("needs POSIX signals")
    while not (family := psutil.Process(server.pid).children()):
        assert server.poll() is None
        time.sleep(0.01)
    if moment == "serving":
        assert server.stdout.readline().startswith("The lab is at")
    time.sleep(0.2)
    if system == "posix":
        os.killpg(server.pid, signal.SIGINT)
    assert server.communicate("\n" * (system == "windows"), timeout=60)[1] == ""
    assert server.returncode == 0
    assert not any(child.is_running() for child in family)


@pytest.mark.skipif(not BROWSER, reason="the lab's test in a browser needs chromium on the PATH")
def test_in_a_browser(server, tmp_path, run):
    from playwright.sync_api import expect, sync_playwright

    address, query = ADDRESS.search(server.stdout.readline()).groups()

    def shows(model):
        expected = number_text(rs.solve(model)["availability"])
        expect(page.locator("#headline")).to_have_text(expected, timeout=120_000)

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
        page.goto(address + query)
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

        server.terminate()  # with the page still open
        assert server.wait(60) == 0

"""How the live page answers, and what it costs, with a million agents and a browser beside it."""

import re
import shutil
import signal
import statistics
import subprocess
import sys
import time

import pytest
from playwright.sync_api import sync_playwright

import whatbywhat as ww

CHROMIUM = shutil.which("chromium") or shutil.which("chromium-browser")
TEXT = "Bokeh.documents[0]?.get_model_by_name('{}')?.text ?? ''"
# From the browser's own clock: the event, and then the first frame that shows its effect.
ANSWER = """async ([element, key, name, pattern]) => {
    const shown = Bokeh.documents[0].get_model_by_name(name), started = performance.now()
    key ? element.dispatchEvent(new KeyboardEvent("keydown", {key})) : element.click()
    while (!new RegExp(pattern).test(shown.text)) await new Promise(requestAnimationFrame)
    await new Promise(requestAnimationFrame)
    return (performance.now() - started) / 1000
}"""


def plain_pace(agents, seconds):
    """The run that the page's own command repeats."""
    economy = ww.paper.money_from_shocks(agents=agents, seed=1)
    economy.run(0)  # loads xarray
    started = time.perf_counter()
    while time.perf_counter() - started < seconds:
        economy.run(20, record=["inequality"])
    return economy.time / (time.perf_counter() - started)


@pytest.mark.skipif(not CHROMIUM, reason="it needs Chromium")
def test_explorer(keep, quick, scaled):
    agents, seconds, rounds = scaled(10**6), 0.3 if quick else 3, 1 if quick else 5
    command = f"-m whatbywhat explore money_from_shocks --set agents={agents} --steps 1e9"
    words = [sys.executable, *command.split(), "--port", "0", "--no-browser"]
    answers, shares = {name: [] for name in ("play", "slider", "pause", "step", "reset")}, []
    with (
        subprocess.Popen(words, stdout=subprocess.PIPE, text=True) as server,
        sync_playwright() as p,
    ):
        try:
            browser = p.chromium.launch(executable_path=CHROMIUM)
            page = browser.new_page(viewport={"width": 1720, "height": 800})
            page.goto(server.stdout.readline().split()[4].rstrip(";"))
            page.get_by_text("Step 0 with").wait_for()
            page.wait_for_timeout(1000)

            def use(control, name, pattern, key=None):
                label = {"name": control.title(), "exact": True}
                found = (
                    page.locator(".noUi-handle").nth(1)
                    if key
                    else page.get_by_role("button", **label)
                )
                answers[control].append(
                    page.evaluate(ANSWER, [found.element_handle(), key, name, pattern])
                )

            def step():
                status = page.evaluate(TEXT.format("status"))
                return int(re.search(r"[\d,]+", status)[0].replace(",", ""))

            for k in range(rounds):
                use("play", "status", "playing")
                first, started = step(), time.perf_counter()
                page.wait_for_timeout(1000 * seconds)
                pace = (step() - first) / (time.perf_counter() - started)
                use("slider", "command", f"nu=0.1{k + 1}", "ArrowRight")
                page.wait_for_timeout(500)
                use("pause", "status", "agents$")
                use("step", "status", f"Step {step() + 1:,} ")
                use("reset", "status", "Step 0 ")
                shares.append(pace / plain_pace(agents, seconds))
        finally:
            server.send_signal(signal.SIGINT)
    keep("explorer", "answers", {name: statistics.median(own) for name, own in answers.items()})
    keep("explorer", "share of speed", statistics.median(shares))

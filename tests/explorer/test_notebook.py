"""In a real Jupyter kernel, with its output shown on a page of another site."""

import re
import socket
from urllib.parse import urlsplit

import pytest
from jupyter_client.manager import run_kernel
from playwright.sync_api import expect, sync_playwright
from test_page import CHROMIUM, MARKUP, click, sees

pytestmark = [
    pytest.mark.slow,
    pytest.mark.skipif(not CHROMIUM, reason="it needs Chromium, which .ci/run installs"),
    pytest.mark.filterwarnings("ignore::DeprecationWarning", "ignore::ResourceWarning"),
]


def test_a_notebook(tmp_path):
    with run_kernel(cwd=tmp_path) as kernel, sync_playwright() as playwright:

        def cell(code):
            messages = []
            reply = kernel.execute_interactive(code, output_hook=messages.append, timeout=120)
            assert reply["content"]["status"] == "ok", reply["content"]
            contents = [message["content"] for message in messages]
            assert [one for one in contents if one.get("name") == "stderr"] == []
            return "".join(
                one.get("data", {}).get("text/html", one.get("text", "")) for one in contents
            )

        page = playwright.chromium.launch(executable_path=CHROMIUM).new_page()
        agents = f"ww.Population.from_attributes({{{MARKUP!r}: [1, 2]}})"
        for shown in (agents, f"ww.Economy({agents}, [], world={{'x': 1}})"):
            page.set_content(cell(f"import whatbywhat as ww\n{shown}"))
            expect(page.get_by_role("cell", name=MARKUP)).to_be_visible()
            assert page.locator("img").count() == 0
        assert "100%" in cell("h = ww.paper.money(seed=1).run(5, progress=True)")

        first = re.search('src="(.*?)"', cell("shown = ww.explore(ww.paper.money, port=0)"))[1]
        port = urlsplit(first).port
        page.set_content(cell(f"shown = ww.explore(ww.paper.relaxation, port={port})"))
        frame = page.frame_locator("iframe")
        sees(frame, "Step 0 with")
        click(frame, "Step")
        sees(frame, "Step 1 with")
        cell("shown.stop(); shown.stop()")
        with pytest.raises(ConnectionRefusedError):
            socket.create_connection(("127.0.0.1", port))

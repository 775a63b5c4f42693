"""The explorer works in a real JupyterLab."""

import os
import re
import secrets
import shutil
import subprocess
import sys
import time

import pytest


@pytest.fixture
def jupyterlab(tmp_path):
    """The address of a JupyterLab on the loopback interface, serving one notebook."""
    import nbformat

    source = "import imspe_sym as im\nim.explore(*im.example('four-point'))"
    kernel = {"kernelspec": {"name": "python3", "display_name": "Python 3"}}
    book = nbformat.v4.new_notebook(cells=[nbformat.v4.new_code_cell(source)], metadata=kernel)
    nbformat.write(book, tmp_path / "explore.ipynb")
    folders = ("JUPYTER_RUNTIME_DIR", "JUPYTER_CONFIG_DIR", "JUPYTER_DATA_DIR")
    token = secrets.token_hex()
    environment = (
        os.environ | {name: str(tmp_path / name) for name in folders} | {"JUPYTER_TOKEN": token}
    )
    command = [sys.executable, "-m", "jupyterlab", "--no-browser", "--ip=127.0.0.1", "--port=0"]
    command += ["--LabApp.news_url=None", "--LabApp.extension_manager=readonly"]
    command += ["--LabApp.check_for_updates_class=jupyterlab.NeverCheckForUpdate"]
    if hasattr(os, "geteuid") and os.geteuid() == 0:
        command.append("--allow-root")
    log = tmp_path / "server.log"
    with (
        log.open("w") as file,
        subprocess.Popen(command, cwd=tmp_path, env=environment, stderr=file) as server,
    ):
        try:
            deadline = time.monotonic() + 120
            while not (found := re.search(r"http://127.0.0.1:[1-9][0-9]*", log.read_text())):
                assert server.poll() is None and time.monotonic() < deadline, log.read_text()
                time.sleep(0.2)
            yield f"{found[0]}/lab/tree/explore.ipynb?token={token}"
        finally:
            server.terminate()


@pytest.mark.slow
def test_moving_a_slider_in_jupyterlab_changes_the_value(jupyterlab, tmp_path):
    from playwright.sync_api import expect, sync_playwright

    chromium = shutil.which("chromium") or shutil.which("chromium-browser")
    assert chromium, "This test needs Chromium on the PATH."
    quiet = ["--disable-background-networking", "--disable-component-update", "--disable-quic"]
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=chromium, args=quiet)
        page = browser.new_page(viewport={"width": 1300, "height": 900})
        page.set_default_timeout(120_000)
        page.goto(jupyterlab)
        page.get_by_text(re.compile(r"Python 3.*\| Idle")).wait_for()
        page.locator(".jp-Notebook .jp-Cell .cm-content").first.click()
        page.keyboard.press("Shift+Enter")
        readout = page.locator(".widget-html-content")
        expect(readout).to_contain_text("IMSPE = 6.68211429447751e-5", timeout=120_000)

        slider = page.locator(".widget-slider", has_text="angle")
        slider.locator(".noUi-handle").hover()
        page.mouse.down()
        track = slider.locator(".noUi-base").bounding_box()
        page.mouse.move(track["x"] - 30, track["y"], steps=5)
        page.mouse.up()
        expect(readout).to_contain_text("IMSPE = 0.000108974953322349", timeout=60_000)
        page.screenshot(path=tmp_path / "explore.png")
        browser.close()

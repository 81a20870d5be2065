"""Headless Chromium, driven by Playwright."""

import contextlib
import os
import shutil

import pytest

BROWSERS = ("chromium", "chromium-browser", "google-chrome")
QUIET_FLAGS = [
    *("--disable-gpu", "--disable-quic", "--no-first-run", "--disable-sync"),
    *("--disable-background-networking", "--disable-component-update"),
]
PATIENCE_MS = 30_000


@contextlib.contextmanager
def chromium():
    """Yield a browser. Where there is none, skip the test, or in CI fail it."""
    give_up = pytest.fail if os.environ.get("CI") else pytest.skip
    program = next(filter(None, map(shutil.which, BROWSERS)), None)
    if program is None:
        give_up("needs Chromium on PATH")
    try:
        from playwright.sync_api import expect, sync_playwright
    except ImportError:
        give_up("needs the playwright package")
    expect.set_options(timeout=PATIENCE_MS)
    with sync_playwright() as playwright:
        # Chromium will not start as root with its sandbox on.
        browser = playwright.chromium.launch(
            executable_path=program, args=QUIET_FLAGS, chromium_sandbox=os.geteuid() != 0
        )
        yield browser
        browser.close()


@contextlib.contextmanager
def visit(browser, url, width=1280, height=800, **options):
    """Yield a page. Afterwards, check that no script failed and nothing came from elsewhere."""
    page = browser.new_page(viewport={"width": width, "height": height}, **options)
    page.set_default_timeout(PATIENCE_MS)
    problems = []
    own = (url.partition("?")[0], "blob:", "data:")
    page.on("pageerror", lambda error: problems.append(error.stack))
    page.on("console", lambda line: "Security Policy" in line.text and problems.append(line.text))
    page.on("request", lambda sent: sent.url.startswith(own) or problems.append(sent.url))
    try:
        page.goto(url)
        yield page
        assert not problems
    finally:
        page.close()


def expect(target):
    """Playwright's assertions, which wait. It is imported late, so that tests can skip."""
    from playwright import sync_api

    return sync_api.expect(target)


def pixel_of(page, cell):
    """Return where a cell's centre is on the map's canvas, once the layout has settled."""
    page.evaluate("new Promise(done => requestAnimationFrame(() => requestAnimationFrame(done)))")
    x, y = page.evaluate("cell => viewer.camera.toPixel(cell)", list(cell))
    return {"x": x, "y": y}


def click_cell(page, cell):
    page.click("#map", position=pixel_of(page, cell))


def drag(page, start, end, by_touch=False):
    """Drag from one place on the map to another."""
    pixels = [pixel_of(page, place) for place in (start, end)]
    box = page.locator("#map").bounding_box()
    first, last = ({axis: box[axis] + pixel[axis] for axis in "xy"} for pixel in pixels)
    if by_touch:
        session = page.context.new_cdp_session(page)
        for kind, points in (("touchStart", [first]), ("touchMove", [last]), ("touchEnd", [])):
            session.send("Input.dispatchTouchEvent", {"type": kind, "touchPoints": points})
        return
    page.mouse.move(**first)
    page.mouse.down()
    page.mouse.move(**last)
    page.mouse.up()


def colour_at(page, cell):
    red, green, blue, _ = page.evaluate(
        "({x, y}) => [...byId('map').getContext('2d').getImageData(x, y, 1, 1).data]",
        pixel_of(page, cell),
    )
    return f"#{red:02x}{green:02x}{blue:02x}"


def export(page, kind):
    """Choose an item of the Export menu, and return the saved file's bytes."""
    page.click("#export summary")
    with page.expect_download() as saved:
        page.click(f"[data-export={kind}]")
    return saved.value.path().read_bytes()

"""The page in a real browser, opened from a file."""

import os
import shutil

import pytest
from playwright.sync_api import sync_playwright

from tests.report.folders import HOSTILE

QUIET = [
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
]
CLIPPED = """() => [...document.querySelectorAll('svg text')].filter(text => {
    const own = text.getBoundingClientRect(), svg = text.closest('svg').getBoundingClientRect();
    return own.left < svg.left - 1 || own.right > svg.right + 1
        || own.top < svg.top - 1 || own.bottom > svg.bottom + 1;
}).map(text => text.textContent)"""


@pytest.fixture(scope="module")
def opened(hostile, tmp_path_factory):
    """The page, copied away from its folder, with every request and complaint that it made."""
    if not (chromium := shutil.which("chromium")):
        (pytest.fail if os.environ.get("CI") else pytest.skip)("chromium is not on PATH")
    alone = tmp_path_factory.mktemp("mailed") / "report.html"
    shutil.copy(hostile / "report.html", alone)
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=chromium, args=QUIET)
        page, requests, complaints = browser.new_page(offline=True), [], []
        page.on("request", lambda request: requests.append(request.url))
        # A request that the page's own policy blocks shows on the console.
        page.on("console", lambda message: complaints.append(message.text))
        page.goto(alone.as_uri())
        page.evaluate("document.querySelectorAll('details').forEach(part => part.open = true)")
        yield page, requests, complaints
        browser.close()


def test_the_page_asks_for_nothing_but_itself(opened):
    page, requests, complaints = opened
    assert [url for url in requests if not url.startswith("data:")] == [page.url]
    assert complaints == []


def test_names_show_as_they_were_written(opened):
    page = opened[0]
    assert page.title() == "<b>run&: The winner scores 74.0 % on the test set"
    assert page.locator("script, img").count() == 0
    cells = page.locator("#classes table").first.locator("td:first-child")
    assert cells.all_text_contents() == list(HOSTILE)


@pytest.mark.parametrize("width", [360, 1280])
def test_the_verdict_is_on_the_first_screen_and_nothing_is_cut_off(opened, width):
    page = opened[0]
    page.set_viewport_size({"width": width, "height": 640})
    page.evaluate("scrollTo(0, 0)")
    for selector in ("h1", ".simulated"):
        assert 0 < page.locator(selector).bounding_box()["y"] < 320
    assert page.evaluate("document.documentElement.scrollWidth") <= width
    assert page.evaluate(CLIPPED) == []


def test_each_link_leads_to_its_section(opened):
    page = opened[0]
    links = page.locator("nav a").all()
    assert len(links) == 11
    for link in links:
        heading = page.locator(f"{link.get_attribute('href')} h2")
        assert heading.text_content().startswith(link.text_content())

import re
import shutil

import pytest

CHROMIUM = next(filter(None, map(shutil.which, ("chromium", "chromium-browser"))), None)
DESKTOP, PHONE, NARROWEST = (1280, 720), (375, 667), (320, 568)
SCROLLING = """[...document.querySelectorAll('html, body *')].filter(each =>
    each.getBoundingClientRect().right > innerWidth + 0.5
    || (each.clientWidth && each.scrollWidth > each.clientWidth + 1)).map(each => each.outerHTML)"""

pytestmark = pytest.mark.skipif(CHROMIUM is None, reason="needs Chromium on the PATH")


@pytest.fixture(scope="module")
def browser():
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=CHROMIUM)


@pytest.fixture(scope="module", params=["report", "accelerated_report", "modes_report"])
def page(request, browser):
    page = browser.new_page()
    page.goto(request.getfixturevalue(request.param).as_uri())
    return page


def resized(page, size):
    page.set_viewport_size(dict(zip(("width", "height"), size, strict=True)))


def test_the_page_runs_nothing_and_fetches_nothing(browser, report, column):
    page, complaints, requests = browser.new_page(), [], []
    for event in ("console", "pageerror", "dialog"):
        page.on(event, lambda complaint: complaints.append(complaint))
    page.on("request", lambda request: requests.append(request.url))
    page.goto(report.as_uri())
    drawn = page.evaluate("[...document.images].map(i => i.complete && i.naturalWidth > 500)")
    assert drawn == [True] * 3
    assert page.locator("script, i, img[onerror], a, table b").count() == 0
    assert page.title() == "</title><i>Rig 3"
    for text in (column, "<img src=x onerror=alert(2)>.csv", "=<b>ratio</b>"):
        assert text in page.inner_text("body")
    assert complaints == []
    assert requests == [report.as_uri()]


@pytest.mark.parametrize("size", [DESKTOP, PHONE])
def test_the_first_screen_holds_the_answer_its_bound_and_one_picture(page, size):
    resized(page, size)
    for part in (".card .estimate", ".card .bound", "img"):
        box = page.locator(part).first.bounding_box()
        assert box["y"] + box["height"] <= size[1]
    assert page.locator("img").nth(1).bounding_box()["y"] > size[1]
    assert "MCSE" not in page.inner_text("body")


@pytest.mark.parametrize("size", [DESKTOP, (840, 1000), PHONE, NARROWEST])
def test_nothing_scrolls_sideways_even_with_the_diagnostics_open(page, size):
    resized(page, size)
    page.evaluate("document.querySelectorAll('details').forEach(each => each.open = true)")
    too_wide = page.evaluate(SCROLLING)
    page.reload()
    assert [markup[:200] for markup in too_wide] == []


@pytest.mark.parametrize("paper", ["A4", "Letter"])
def test_it_prints_on_two_pages(page, paper):
    assert 1 <= len(re.findall(rb"/Type /Page\b", page.pdf(format=paper))) <= 2

import shutil

import pytest

CHROMIUM = next(filter(None, map(shutil.which, ("chromium", "chromium-browser"))), None)
WIDTH_AND_VIEW = "[document.documentElement.scrollWidth, innerWidth]"


@pytest.mark.skipif(CHROMIUM is None, reason="the browser test needs Chromium on the PATH")
def test_the_page_in_a_browser(report, column):
    from playwright.sync_api import sync_playwright

    complaints, requests = [], []
    with sync_playwright() as playwright:
        page = playwright.chromium.launch(executable_path=CHROMIUM).new_page()
        for event in ("console", "pageerror", "dialog"):
            page.on(event, lambda complaint: complaints.append(complaint))
        page.on("request", lambda request: requests.append(request.url))
        page.goto(report.as_uri())

        drawn = page.evaluate("[...document.images].map(i => i.complete && i.naturalWidth > 500)")
        assert len(drawn) == 17
        assert all(drawn)
        assert page.locator("script, i, img[onerror], a, table b").count() == 0
        assert page.title() == "</title><i>Rig 3"
        for text in (column, "<img src=x onerror=alert(2)>.csv", "=<b>ratio</b>"):
            assert text in page.inner_text("body")
        for media, width in (("screen", 1280), ("screen", 320), ("print", 680)):
            page.emulate_media(media=media)
            page.set_viewport_size({"width": width, "height": 800})
            assert page.evaluate(WIDTH_AND_VIEW) == [width, width]
    assert complaints == []
    assert requests == [report.as_uri()]

"""The manual's site in a browser with no network. `docs/site/build.py` must have built it."""

from pathlib import Path

import pytest

SITE = Path(__file__).parent.parent / "build" / "site"


@pytest.mark.skipif(not (SITE / "index.html").exists(), reason="the site is not built")
def test_search_mathematics_pictures_and_reference_need_no_network(browser):
    page = browser.open(SITE / "docs" / "tutorial.html")
    fraction = page.locator("mfrac").first.locator("> *")
    assert fraction.nth(0).bounding_box()["y"] < fraction.nth(1).bounding_box()["y"]
    page.set_viewport_size({"width": 360, "height": 800})
    for name in "docs/tutorial", "notebooks/1_a_first_model", "reference/estimation":
        page.goto((SITE / f"{name}.html").as_uri())
        assert page.evaluate("document.documentElement.scrollWidth") <= 360
        assert page.evaluate("[...document.images].every(image => image.naturalWidth > 0)")
    assert (
        "prior mass outside the bounds" in page.locator("dl:has(> dt[id='dsgejax.marginal_likelihood'])").inner_text()
    )
    assert browser.faults == []
    page.goto((SITE / "search.html").as_uri() + "?q=indexation")
    page.locator("ul.search a", has_text="Tutorial").first.wait_for()
    assert not [fault for fault in browser.faults if fault.startswith("http")]

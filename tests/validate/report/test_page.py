"""The HTML report in a real browser."""

import os
import shutil

import pytest

BROWSER, DRIVER = shutil.which("chromium"), shutil.which("chromedriver")
FLAGS = (
    "--headless --disable-gpu --disable-quic --no-first-run --disable-background-networking "
    "--disable-component-update --disable-sync --disable-dev-shm-usage"
)


@pytest.mark.skipif(not (BROWSER and DRIVER), reason="needs chromium and chromedriver")
def test_the_page_works_by_itself(mixed_report, tmp_path):
    from selenium import webdriver

    options = webdriver.ChromeOptions()
    options.binary_location = BROWSER
    is_root = hasattr(os, "geteuid") and os.geteuid() == 0
    for flag in [
        *FLAGS.split(),
        f"--user-data-dir={tmp_path}/profile",
        *["--no-sandbox"] * is_root,
    ]:
        options.add_argument(flag)
    page = tmp_path / "alone.html"
    shutil.copy(mixed_report[1] / "report.html", page)
    with webdriver.Chrome(options, webdriver.ChromeService(DRIVER)) as browser:
        browser.get(page.as_uri())

        def texts(selector):
            return [
                e.text for e in browser.find_elements("css selector", selector) if e.is_displayed()
            ]

        assert browser.title.startswith("Validation report") and not browser.get_log("browser")
        assert texts(".counts b") == ["3", "2", "1", "1"] and texts("h2")[0] == "Failures"
        assert texts("#claim-1 h3")[0].startswith('../../<script>document.title="ran"</script>')
        widths = browser.execute_script("return [...document.images].map(i => i.naturalWidth)")
        assert len(widths) == 2 and min(widths) > 0
        assert browser.execute_script("return performance.getEntriesByType('resource').length") == 0

        first_column, title = (
            "#claim-1 td:first-child",
            browser.find_element("css selector", "th button"),
        )
        assert texts(first_column) == ["0.5", "0.1", "0.3"]
        for order in ["0.1", "0.3", "0.5"], ["0.5", "0.3", "0.1"]:
            browser.execute_script("arguments[0].click()", title)
            assert texts(first_column) == order

        browser.find_element("id", "verdict").send_keys("fail")
        assert texts("td:first-child") == ["1", "30"]
        browser.find_element("id", "words").send_keys("2e-5")
        assert texts("td:first-child") == ["30"] and texts("#shown") == ["1 shown"]

        browser.refresh()
        phone = {"width": 375, "height": 700, "deviceScaleFactor": 1, "mobile": False}
        browser.execute_cdp_cmd("Emulation.setDeviceMetricsOverride", phone)
        assert browser.execute_script("return document.documentElement.scrollWidth") <= 375

"""The HTML report, clicked and typed into in headless Chromium."""

import json
import os
import pathlib
import shutil
import unittest

from selenium import webdriver
from selenium.webdriver.chrome.service import Service
from selenium.webdriver.common.keys import Keys

from support import AWKWARD_NAMES, CLI, SAMPLE
from support import awkward_profile, numbered_profile, report, run, save_profile

CHROMIUM_FLAGS = [
    "--headless",
    "--disable-gpu",
    "--disable-quic",
    "--disable-dev-shm-usage",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
    "--host-resolver-rules=MAP * ~NOTFOUND",
    "--window-size=1200,1500",
    f"--user-data-dir={os.getcwd()}/chromium",
] + (["--no-sandbox"] if os.geteuid() == 0 else [])


def setUpModule():
    global browser
    options = webdriver.ChromeOptions()
    for flag in CHROMIUM_FLAGS:
        options.add_argument(flag)
    driver = shutil.which("chromedriver")
    assert driver, "chromedriver is not on PATH"
    browser = webdriver.Chrome(service=Service(driver), options=options)
    unittest.addModuleCleanup(browser.quit)


def show(source, *flags):
    run(CLI, "report", source, "-o", "report.html", *flags)
    browser.get(pathlib.Path("report.html").resolve().as_uri())


def find(selector):
    return browser.find_element("css selector", selector)


def each(selector, expression):
    script = f"return [...document.querySelectorAll(arguments[0])].map(it => {expression})"
    return browser.execute_script(script, selector)


def texts(selector):
    return each(selector, "it.textContent")


def box(graph, name):
    return find(f"#{graph} .flame button[aria-label='{name}']")


def width(graph, name):
    return round(box(graph, name).rect["width"] / find(f"#{graph} .flame").rect["width"], 2)


def point_at(element):
    webdriver.ActionChains(browser, duration=0).move_to_element(element).perform()


def retype(selector, text):
    find(selector).send_keys(Keys.CONTROL, "a", Keys.NULL, Keys.BACKSPACE, text)


class Page(unittest.TestCase):
    def tearDown(self):
        """A script error is logged here, and so is any request, since the page forbids them."""
        self.assertEqual(browser.get_log("browser"), [])

    def test_summary(self):
        show(SAMPLE)
        self.assertEqual(browser.title, "lockstat: shop --port 8080")
        self.assertEqual(texts(".tiles b"), ["1.00 s", "63,104", "137", "30.0 ms"])
        self.assertIn("3 threads · running for 2.00s · policy biased", find(".masthead").text)
        self.assertEqual(each("[src], [href]", "it.href"), ["data:,"])

    def test_ranking_sorts_filters_and_changes_view(self):
        show(SAMPLE)
        self.assertEqual(texts(".row .name")[:2], ["shop::Cart::add", "pool_lock"])
        find("th[data-measure=blame_ns] button").click()
        self.assertEqual(texts(".row .name")[0], "shop::restock")
        find("th[data-measure=blame_ns] button").click()
        self.assertEqual(texts(".row .name")[-1], "shop::restock")
        retype("#ranking input", "POOL.c")
        self.assertEqual(texts(".row .name"), ["pool_lock"])
        retype("#ranking input", "")
        for tab, first in [("lock", "shop::stock_lock"), ("cond", "shop::next_order")]:
            find(f"[data-tab={tab}]").click()
            self.assertEqual(texts(".row .name")[0], first)

    def test_a_row_opens_and_closes(self):
        show(SAMPLE)
        find(".row").click()
        self.assertIn("shop::Cart<int>::add", find(".details").text)
        self.assertEqual(
            texts(".lists > :first-child li"),
            ["shop::restockstock.cc:77590 ms", "shop::Cart::addcart.cc:3110.0 ms"],
        )
        self.assertIn("parks90", texts(".counters div"))
        find(".row").click()
        self.assertFalse(find(".details").is_displayed())

    def test_flame_graphs_zoom(self):
        show(SAMPLE)
        self.assertEqual(width("waiters", "shop::checkout"), 0.35)
        self.assertEqual(width("holders", "shop::restock"), 0.62)
        box("waiters", "shop::checkout").click()
        self.assertEqual(width("waiters", "shop::checkout"), 1)
        self.assertEqual(width("waiters", "pool_lock"), 0.86)
        self.assertNotIn("shop::Cart::add", texts("#waiters .flame .name"))
        point_at(box("waiters", "pool_lock"))
        self.assertEqual(texts("#waiters .pointed-at b"), ["300 ms (30.0%)"])
        find("#waiters .reset").click()
        self.assertEqual(width("waiters", "shop::checkout"), 0.35)
        box("holders", "main").send_keys(Keys.ENTER)
        self.assertEqual(width("holders", "shop::restock"), 1)
        browser.switch_to.active_element.send_keys(Keys.ESCAPE)
        self.assertEqual(width("holders", "shop::restock"), 0.62)
        find("#waiters .flip").click()
        self.assertEqual(width("waiters", "pool_lock"), 0.35)

    def test_flame_graphs_search(self):
        show(SAMPLE)
        for query, matched, found in [
            ("POOL", ["pool_lock"] * 2, "Matched 350 ms (35.0%)"),
            ("/out$|^pool/", ["shop::checkout"] + ["pool_lock"] * 2, "Matched 400 ms (40.0%)"),
            ("1+0x", ["libprice.so.1+0x2a10"], "Matched 50.0 ms (5.0%)"),
            ("/(/", [], "No match"),
            ("", [], ""),
        ]:
            retype("#waiters input", query)
            self.assertEqual(texts("#waiters .match .name"), matched)
            self.assertEqual(texts("#waiters .found"), [found])

    def test_who_blocks_whom(self):
        show(SAMPLE)
        self.assertEqual(texts(".side.hold b"), ["590 ms", "350 ms", "50.0 ms", "10.0 ms"])
        point_at(find(".pairs path:nth-of-type(2)"))
        self.assertEqual(
            texts("#pairs .pointed-at"),
            ["pool_lock (pool.c:9) waited 350 ms for pool_lock (pool.c:9)"],
        )
        find(".side.hold button").click()
        self.assertEqual(texts(".opened .name"), ["shop::restock"])

    def test_advice(self):
        advice = json.loads(report(SAMPLE, "json"))["advice"]
        self.assertTrue(advice)
        show(SAMPLE)
        self.assertEqual(texts("#advice h3"), [finding["title"] for finding in advice])
        self.assertEqual(texts("#advice .change"), [finding["change"] for finding in advice])

    def test_histogram(self):
        bins = [[1024, 1], [1536, 2], [4096, 6]]
        site = {"function": "f", "kind": "mutex", "contended": 9, "wait_histogram": bins}
        show(save_profile("bins.json", sites=[site]))
        self.assertEqual(
            each("#times .bar span", "[it.parentNode.ariaLabel, it.style.height]"),
            [["1.02 µs to 2.05 µs: 3", "50%"], ["4.10 µs to 8.19 µs: 6", "100%"]],
        )

    def test_light_and_dark(self):
        def is_dark():
            (colour,) = each("body", "getComputedStyle(it).backgroundColor")
            return int(colour.removeprefix("rgb(").split(",")[0]) < 128

        for scheme in ["dark", "light"]:
            features = [{"name": "prefers-color-scheme", "value": scheme}]
            browser.execute_cdp_cmd("Emulation.setEmulatedMedia", {"features": features})
            show(SAMPLE)
            self.assertEqual(is_dark(), scheme == "dark")
            find("#theme").click()
            self.assertEqual(is_dark(), scheme != "dark")

    def test_flags_choose_what_is_shown(self):
        show(SAMPLE, "--by", "holder", "--filter", "restock")
        self.assertEqual(texts(".tabs [aria-pressed=true]"), ["Holders"])
        self.assertEqual(texts(".row .name"), ["shop::restock"])
        self.assertEqual(texts(".side.wait .name"), ["shop::Cart::add"])
        self.assertIn("match 'restock'", find(".masthead").text)

    def test_names_stay_text(self):
        show(awkward_profile())
        everything = " ".join(AWKWARD_NAMES.values())
        self.assertEqual(texts("h1, .warnings p"), [f"app {everything}", everything])
        for tab in ["site", "module", "lock", "thread"]:
            find(f"[data-tab={tab}]").click()
            find(".more").click()
            find(".row").click()
            self.assertEqual(len(texts("script, img")), 2)
            if tab in ["lock", "thread"]:
                self.assertEqual(set(texts(".row .name")), set(AWKWARD_NAMES.values()))
        self.assertNotRegex(texts("main")[0], "[\x1b\r\n\u202e]")
        self.assertTrue(browser.title.startswith("lockstat: "))
        self.assertEqual(each("html", "it.scrollWidth > it.clientWidth"), [False])

    def test_many_sites(self):
        show(numbered_profile(5000))
        self.assertEqual(len(texts(".row")), 8)
        retype("#ranking input", "a.c:4321")
        self.assertEqual(texts(".row .name"), ["site4321"])
        self.assertIn("only the top 2000 rows", find(".masthead").text)
        self.assertEqual(texts("#waiters .pointed-at b"), ["12,503 s (100.0%)"])

    def test_no_sites(self):
        show(save_profile("empty.json", left_out={"calls": 7}))
        self.assertEqual(len(texts(".empty")), 4)
        self.assertIn("7 calls found no room", find(".warnings").text)


unittest.main()

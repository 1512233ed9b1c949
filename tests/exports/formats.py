"""CSV, folded stacks, pprof and Prometheus's text, from saved profiles."""

import csv
import io
import json
import re
import unittest
from xml.etree import ElementTree

from support import AWKWARD_NAMES, CLI, MS, SAMPLE, Metrics
from support import awkward_profile, numbered_profile, report, run, save_profile

FLAMEGRAPH = "/usr/share/perl5/Devel/NYTProf/flamegraph.pl"
VIEWS = ["site", "holder", "lock", "thread", "module"]
LARGEST = 2**63 - 1


def read_csv(source, *flags):
    text = io.StringIO(report(source, "csv", *flags), newline="")
    rows = list(csv.DictReader(text, strict=True))
    assert all(None not in row and None not in row.values() for row in rows), "a ragged row"
    return rows


class Csv(unittest.TestCase):
    def test_has_every_figure_that_json_has(self):
        rows = {row["name"]: row for row in read_csv(SAMPLE)}
        sites = json.loads(report(SAMPLE, "json"))["sites"]
        self.assertEqual(len(rows), len(sites))
        for site in sites:
            row = rows[site["function"] or "libprice.so.1+0x2a10"]
            for key, value in site.items():
                if type(value) is int and key != "threads":
                    self.assertEqual(int(row[key] or 0), value, key)
            for key in ["file", "module", "kind"]:
                self.assertEqual(row[key], site[key])

    def test_first_columns_stay_in_place(self):
        start = (
            "name,file,line,module,kind,pid,tid,exact,wait_p50_ns,wait_p99_ns,hold_p50_ns,"
            "hold_p99_ns,acquired,contended,wait_ns,wait_max_ns,blame_ns,"
        )
        for view in VIEWS:
            self.assertEqual(report(SAMPLE, "csv", "--by", view)[: len(start)], start)

    def test_follows_the_view(self):
        def names(*flags):
            return [row["name"] for row in read_csv(SAMPLE, *flags)]

        self.assertEqual(names("--by", "holder", "--top", "1"), ["shop::restock"])
        self.assertEqual(names("--by", "lock", "--top", "1"), ["shop::stock_lock"])
        self.assertEqual(names("--sort", "acquired", "--top", "1"), ["libprice.so.1+0x2a10"])
        self.assertEqual(names("--filter", "pool"), ["pool_lock"])
        self.assertEqual(len(read_csv(numbered_profile(300))), 300)

    def test_no_cell_is_a_formula(self):
        for view in VIEWS:
            text = report(awkward_profile(), "csv", "--by", view)
            self.assertNotRegex(text, "[;\t\r\x1b]")
            for row in read_csv(awkward_profile(), "--by", view):
                for cell in row.values():
                    self.assertNotRegex(cell, r"^\s*[-=+@＝]")

    def test_names_stay_readable(self):
        found = {row["name"].removeprefix("'") for row in read_csv(awkward_profile())}
        self.assertEqual(found, {name.replace(";", "\\x3b") for name in AWKWARD_NAMES.values()})


def flame_boxes(source, *flags):
    """The title of each box that flamegraph.pl draws."""
    svg = run("perl", "-CS", FLAMEGRAPH, stdin=report(source, "folded", *flags).encode())
    return [title.text for title in ElementTree.fromstring(svg).findall(".//{*}title")]


class Folded(unittest.TestCase):
    def test_waiters(self):
        self.assertEqual(
            report(SAMPLE, "folded").splitlines(),
            [
                "shop::serve;pool_lock (pool.c:9) 50000000",
                "shop::serve;shop::Cart<int>::add (cart.cc:31) 600000000",
                "shop::serve;shop::checkout;libprice.so.1+0x2a10 50000000",
                "shop::serve;shop::checkout;pool_lock (pool.c:9) 300000000",
            ],
        )
        self.assertIn("shop::checkout (350,000,000 samples, 35.00%)", flame_boxes(SAMPLE))

    def test_weight_and_root_follow_the_view(self):
        for flags, expected in [
            (["--by", "holder"], "main;shop::restock (stock.cc:77) 590000000\n"),
            (["--sort", "idle"], "shop::next_order (queue.cc:20) 1500000000\n"),
            (["--sort", "p99"], "(cart.cc:31) 600000000\n"),
            (["--by", "lock"], "shop::stock_lock;shop::serve;"),
            (["--no-wrappers"], "shop::Cart<int>::add;std::"),
        ]:
            self.assertIn(expected, report(SAMPLE, "folded", *flags))

    def test_equal_stacks_are_one_line(self):
        sites = [{"function": "f", "kind": kind, "wait_ns": 2} for kind in ["read", "write"]]
        self.assertEqual(report(save_profile("twins.json", sites=sites), "folded"), "f 4\n")

    def test_a_name_is_one_frame(self):
        count = len(AWKWARD_NAMES)
        for view, depth in [("site", 2), ("lock", 3), ("thread", 1)]:
            lines = report(awkward_profile(), "folded", "--by", view).splitlines()
            self.assertEqual([line.count(";") + 1 for line in lines], [depth] * count)
            self.assertFalse([line for line in lines if line[0] in "# "])
            boxes = flame_boxes(awkward_profile(), "--by", view)
            self.assertEqual(len(boxes), 1 + depth * count)
            self.assertIn(f"all ({count * MS:,} samples, 100%)", boxes)


def pprof(source, *options, flags=()):
    run(CLI, "report", source, "-o", "out.pprof", *flags)
    return run("go", "tool", "pprof", *options, "out.pprof").decode()


def pprof_top(source, *options, flags=()):
    """{name: (flat, cumulative)}"""
    text = pprof(source, "-top", *options, flags=flags)
    rows = re.findall(r"^ *(\S+) +\S+% +\S+% +(\S+) +\S+%  (.*)$", text, re.M)
    return {name: (flat, cumulative) for flat, cumulative, name in rows}


class Pprof(unittest.TestCase):
    def test_wait_is_the_default(self):
        top = pprof_top(SAMPLE)
        self.assertEqual(top["shop::Cart<int>::add"], ("600ms", "600ms"))
        self.assertEqual(top["shop::checkout"], ("0", "350ms"))

    def test_other_counters(self):
        self.assertEqual(pprof_top(SAMPLE, flags=["--by", "holder"])["shop::restock"][0], "590ms")
        self.assertEqual(pprof_top(SAMPLE, "-sample_index=contended")["pool_lock"][0], "35")

    def test_lines_and_labels(self):
        self.assertIn("pool_lock /src/shop/pool.c:9", pprof_top(SAMPLE, "-lines"))
        only_stock = pprof_top(SAMPLE, "-tagfocus=lock=stock_lock")
        self.assertEqual(set(only_stock), {"shop::Cart<int>::add", "shop::serve"})

    def test_inlined_frames(self):
        frames = [{"function": "inner", "inlined": True}, {"function": "outer"}, {"function": "up"}]
        shares = [{"kind": "mutex", "stack": 0, "wait_ns": MS}]
        lists = {"frames": frames, "stacks": [{"frames": [0, 1, 2]}], "shares": shares}
        profile = save_profile("inlined.json", sites=shares, **lists)
        self.assertEqual(list(pprof_top(profile)), ["inner (inline)", "outer", "up"])

    def test_names_stay_text(self):
        raw = pprof(awkward_profile(), "-raw")
        self.assertNotRegex(raw, "[\x1b\r\u202e]")
        for name in AWKWARD_NAMES.values():
            self.assertIn(f" {name} {name}:1 ", raw)

    def test_a_profile_longer_than_one_compressed_chunk(self):
        top = pprof_top(numbered_profile(3000), "-nodefraction=0", "-unit=ms")
        self.assertEqual((len(top), top["site2999"][0]), (3000, "2999ms"))


class Prometheus(unittest.TestCase):
    def test_figures(self):
        metrics = Metrics(report(SAMPLE, "prometheus")).checked()
        self.assertEqual(metrics.value("wait_seconds_total", program="shop", kind="mutex"), 0.95)
        self.assertEqual(metrics.value("wait_max_seconds", kind="read"), 0.03)
        self.assertEqual(metrics.value("idle_seconds_total", kind="cond"), 1.5)
        self.assertEqual(metrics.value("site_blame_seconds_total", file="stock.cc", line="77"), 0.59)
        self.assertEqual(metrics.value("site_acquired_total", function="pool_lock"), 4000)
        self.assertEqual(metrics.value("waiting_threads"), 1)
        self.assertEqual(metrics.value("waiting_longest_seconds"), 0.004)

    def test_histogram(self):
        bins = [[896, 1], [1024, 2], [4096, 4], [100 * 10**9, 8]]
        sites = [{"function": "f", "kind": "mutex", "contended": 15, "wait_histogram": bins}]
        metrics = Metrics(report(save_profile("bins.json", sites=sites), "prometheus"))
        buckets = metrics.series("wait_duration_seconds_bucket")
        self.assertEqual([count for _, count in buckets], [1, 3] + [7] * 11 + [15])
        self.assertEqual([buckets[i][0]["le"] for i in [0, 12]], ["1.024e-06", "17.179869184"])
        self.assertEqual(metrics.value("wait_duration_seconds_count"), 15)

    def test_sites_are_bounded_and_totals_are_whole(self):
        for flags, kept in [([], 100), (["--top", "3"], 3), (["--top", "all"], 300)]:
            metrics = Metrics(report(numbered_profile(300), "prometheus", *flags))
            lines = metrics.labels("site_wait_seconds_total", "line")
            self.assertEqual(lines, {str(300 - n) for n in range(kept)})
            self.assertEqual(metrics.value("sites_left_out"), 300 - kept)
            self.assertEqual(metrics.value("wait_seconds_total"), 45.15)

    def test_a_holder_that_never_waits_has_a_place(self):
        metrics = Metrics(report(SAMPLE, "prometheus", "--top", "3"))
        self.assertIn("shop::restock", metrics.labels("site_blame_seconds_total", "function"))

    def test_names_stay_text(self):
        metrics = Metrics(report(awkward_profile(), "prometheus")).checked()
        functions = metrics.labels("site_wait_seconds_total", "function")
        self.assertEqual(functions, set(AWKWARD_NAMES.values()))

    def test_names_that_are_cut_to_the_same_label_add_up(self):
        sites = [{"function": "锁" * 100 + end, "kind": "mutex", "acquired": 2} for end in "ab"]
        metrics = Metrics(report(save_profile("long.json", sites=sites), "prometheus")).checked()
        self.assertEqual(metrics.value("site_acquired_total", function="锁" * 66), 4)


class Extremes(unittest.TestCase):
    def test_no_sites(self):
        empty = save_profile("empty.json")
        self.assertEqual(read_csv(empty), [])
        self.assertEqual(report(empty, "folded"), "")
        self.assertIn("wait_ns/nanoseconds[dflt]", pprof(empty, "-raw"))
        self.assertEqual(Metrics(report(empty, "prometheus")).checked().value("processes"), 0)

    def test_sums_do_not_wrap(self):
        site = {"function": "f", "kind": "mutex", "wait_ns": LARGEST}
        huge = save_profile("huge.json", sites=[site] * 3)
        self.assertEqual(read_csv(huge)[0]["wait_ns"], str(2**64 - 1))
        self.assertEqual(report(huge, "folded"), f"f {2**64 - 1}\n")
        self.assertIn(f" {LARGEST} ", pprof(huge, "-raw"))
        self.assertIn(" 18446744073.709551615\n", report(huge, "prometheus"))


unittest.main()

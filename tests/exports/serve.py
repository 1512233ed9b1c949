"""lockstat serve, with real processes under the library and a real Prometheus on loopback."""

import csv
import http.client
import json
import os
import re
import shutil
import socket
import subprocess
import tempfile
import time
import unittest
import urllib.parse

from support import CLI, PATIENCE, Metrics, eventually, report, run

OBEDIENT = os.path.join(os.environ["PROGRAMS"], "obedient")
SEGMENTS = os.environ["LOCKSTAT_DIR"]


def request(address, path, method="GET"):
    connection = http.client.HTTPConnection(address, timeout=PATIENCE)
    try:
        connection.request(method, path)
        response = connection.getresponse()
        return response.status, response.read().decode()
    finally:
        connection.close()


def tell(program, order):
    program.stdin.write(f"{order}\n".encode())
    program.stdin.flush()
    assert program.stdout.readline() == b"done\n"


def finish(program):
    program.communicate(timeout=PATIENCE)
    assert program.returncode == 0


class Serve(unittest.TestCase):
    def setUp(self):
        self.folder = os.environ["LOCKSTAT_DIR"] = tempfile.mkdtemp(dir=SEGMENTS)
        self.latest = Metrics("")

    def start(self, *command, **options):
        process = self.enterContext(subprocess.Popen(command, **options))
        self.addCleanup(process.kill)
        return process

    def serve(self, *flags):
        self.server = self.start(CLI, "serve", "--listen", "0", *flags, stderr=subprocess.PIPE)
        while not (found := re.search(rb"http://(.*)/metrics", self.server.stderr.readline())):
            self.assertIsNone(self.server.poll())
        self.address = found[1].decode()

    def program(self, *orders, path=OBEDIENT):
        preloaded = os.environ | {"LD_PRELOAD": os.environ["LIB"]}
        program = self.start(path, env=preloaded, stdin=subprocess.PIPE, stdout=subprocess.PIPE)
        for order in orders:
            tell(program, order)
        return program

    def scrape(self):
        """Every scrape of every test also checks that no counter fell."""
        status, text = request(self.address, "/metrics")
        self.assertEqual(status, 200)
        earlier, self.latest = self.latest, Metrics(text)
        for key, value in self.latest.values.items():
            if key[0].endswith(("_total", "_bucket", "_sum", "_count")):
                self.assertGreaterEqual(value, earlier.values.get(key, 0), key)
        return self.latest

    def counted(self):
        return self.scrape().value("site_acquired_total", program="obedient", function="count")

    def test_counters_outlive_processes_and_segments(self):
        one, other = self.program("count 100"), self.program("count 20")
        self.serve()
        self.assertEqual((self.counted(), self.latest.value("processes")), (120, 2))
        tell(one, "count 3")
        finish(one)
        self.assertEqual((self.counted(), self.latest.value("processes")), (123, 1))
        tell(other, "count 4000")
        other.kill()
        other.wait()
        self.assertEqual((self.counted(), self.latest.value("processes")), (4123, 0))
        self.assertEqual(self.counted(), 4123)
        run(CLI, "clean")
        self.assertEqual(self.counted(), 4123)
        self.program("count 50000")
        self.assertEqual(self.counted(), 54123)
        self.assertEqual(self.latest.checked().value("acquired_total", kind="mutex"), 54123)

    def test_from_now(self):
        program = self.program("count 100")
        self.serve("--from-now")
        self.assertEqual(self.counted(), 0)
        tell(program, "count 7")
        self.assertEqual(self.counted(), 7)

    def test_series_are_forgotten_only_after_their_process(self):
        program = self.program("count 1")
        self.serve("--forget-after", "1ms")
        time.sleep(0.01)
        self.assertEqual(self.counted(), 1)
        finish(program)
        eventually(lambda: "obedient" not in self.scrape().text)

    def test_a_worse_site_takes_the_place_of_a_milder_one(self):
        program = self.program("first 20")
        self.serve("--top", "1", "--filter", "first|second")
        self.assertEqual(self.scrape().labels("site_wait_seconds_total", "function"), {"first"})
        tell(program, f"second {int(3000 * self.latest.value('site_wait_seconds_total'))}")
        self.assertEqual(self.scrape().labels("site_wait_seconds_total", "function"), {"second"})
        self.assertEqual(self.latest.value("sites_left_out"), 1)
        self.assertEqual(self.latest.value("wait_duration_seconds_count"), 2)

    def test_programs_are_bounded(self):
        self.serve()
        for n in range(53):
            finish(self.program("count 1", path=shutil.copy(OBEDIENT, f"./program{n}")))
            if n % 5 == 0:
                self.scrape()
        self.assertEqual(len(self.scrape().series("acquired_total")), 51)
        self.assertEqual(self.latest.value("acquired_total", program="(other)"), 3)

    def test_a_wait_in_progress_shows_and_counts_once(self):
        self.program("stuck 20")
        self.serve()
        lost = self.scrape().value("wait_seconds_total")
        self.assertEqual(self.latest.value("waiting_threads"), 1)
        self.assertGreaterEqual(self.latest.value("waiting_longest_seconds"), 0.02)
        self.assertGreater(self.scrape().value("wait_seconds_total"), lost)
        self.assertEqual(self.latest.value("contended_total"), 1)

    def test_a_broken_segment_spoils_nothing_else(self):
        finish(self.program("count 1"))
        (name,) = [name for name in os.listdir(self.folder) if name.startswith("lockstat")]
        with open(os.path.join(self.folder, name), "r+b") as segment:
            segment.write(b"garbage!" * 8)
        self.program("count 5")
        self.serve()
        self.assertEqual((self.counted(), self.latest.value("unreadable_segments")), (5, 1))

    def test_a_folder_that_is_away_for_a_while(self):
        self.program("count 5")
        self.serve()
        os.rename(self.folder, self.folder + "-away")
        status, text = request(self.address, "/metrics")
        self.assertEqual((status, self.folder in text), (500, True))
        os.rename(self.folder + "-away", self.folder)
        self.assertEqual(self.counted(), 5)

    def test_http(self):
        self.serve()
        host, port = self.address.split(":")
        self.assertEqual(host, "127.0.0.1")
        with socket.create_connection((host, port)) as stalled:
            stalled.sendall(b"GET /metr")
            self.scrape().checked()
        self.assertIn("/metrics", request(self.address, "/")[1])
        self.assertEqual(request(self.address, "/metrics", "HEAD"), (200, ""))
        self.assertEqual(request(self.address, "/nothing")[0], 404)
        self.assertEqual(request(self.address, "/metrics", "POST")[0], 405)
        self.server.terminate()
        self.assertEqual(self.server.wait(PATIENCE), 0)

    def test_a_bad_address_is_named(self):
        self.serve()
        for address, cause in [
            (self.address, "already in use"),
            ("65536", "up to 65535"),
            ("localhost", "HOST:PORT"),
            ("::1", "[IPV6]:PORT"),
            ("", "PORT"),
        ]:
            command = [CLI, "serve", "--listen", address]
            done = subprocess.run(command, capture_output=True, text=True, timeout=PATIENCE)
            self.assertEqual(done.returncode, 2)
            self.assertIn(cause, done.stderr)

    def test_names_that_are_not_utf8_in_every_format(self):
        pid = str(self.program("odd 1", path=shutil.copy(os.fsencode(OBEDIENT), b"./\xfe\n")).pid)
        self.serve()
        self.scrape().checked()
        self.assertEqual(self.latest.labels("processes", "program"), {"\\xfe\\x0a"})
        self.assertIn('-\\xff"odd;.c', self.latest.labels("site_wait_seconds_total", "file"))
        threads = csv.DictReader(report(pid, "csv", "--by", "thread").splitlines())
        self.assertIn("'=\\xff<b>\\xc3", [row["name"] for row in threads])
        self.assertIn('odd (-\\xff"odd\\x3b.c:3) ', report(pid, "folded"))
        self.assertIn(r'"=\\xff\u003cb>\\xc3"', report(pid, "html"))
        run(CLI, "report", pid, "-o", "odd.pprof")
        self.assertIn(b'-\\xff"odd;.c:3', run("go", "tool", "pprof", "-raw", "odd.pprof"))

    def start_prometheus(self):
        job = {"job_name": "lockstat", "static_configs": [{"targets": [self.address]}]}
        with open("prometheus.yml", "w") as file:
            json.dump({"global": {"scrape_interval": "1s"}, "scrape_configs": [job]}, file)
        prometheus = self.start(
            "prometheus",
            "--config.file=prometheus.yml",
            "--storage.tsdb.path=prometheus-data",
            "--web.listen-address=127.0.0.1:0",
            stderr=subprocess.PIPE,
            text=True,
        )
        for line in prometheus.stderr:
            if found := re.search(r'msg="Listening on" address=(\S+)', line):
                return found[1]
        self.fail("Prometheus did not start")

    def test_a_real_prometheus(self):
        program = self.program("count 100", "odd 20")
        self.serve()
        prometheus = self.start_prometheus()

        def query(expression):
            path = "/api/v1/query?" + urllib.parse.urlencode({"query": expression})
            status, text = request(prometheus, path)
            found = json.loads(text)["data"]["result"] if status == 200 else []
            return [float(series["value"][1]) for series in found]

        counted = 'lockstat_site_acquired_total{function="count"}'
        eventually(lambda: query(counted) == [100])
        finish(program)
        self.program("count 11")
        eventually(lambda: query(counted) == [111])
        self.assertEqual(query(f"resets({counted}[5m])"), [0])
        (blame,) = query('lockstat_site_blame_seconds_total{function="obey"}')
        (median,) = query("histogram_quantile(0.5, lockstat_wait_duration_seconds_bucket)")
        self.assertGreater(min(blame, median), 0.016)


unittest.main()

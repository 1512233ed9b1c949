"""What the export tests share. tests/exports.c starts them in a scratch folder."""

import json
import os
import re
import subprocess
import time

CLI = os.environ["CLI"]
SAMPLE = os.path.join(os.environ["SOURCE"], "tests/samples/profile-v1.json")
PATIENCE = 60
MS = 1_000_000

# Each name, and how it must read once its control characters are spelt out.
AWKWARD_NAMES = {
    name: name
    for name in [
        "</script><script>document.title='ran'</script>",
        "<!--<script>",
        "<img src=x onerror=document.title='ran'>",
        "&lt;b&gt; ${x} %s%n",
        "=1+1",
        "+1",
        "-1",
        "@SUM(1)",
        "  =1+1",
        "＝1+1",
        "a;=1+1",
        'say "a", b',
        'x"} 1',
        "back\\slash\\",
        "# comment",
        "worker 2",
        "__proto__",
        "größe 锁",
    ]
} | {
    "two\nlines\r": "two\\x0alines\\x0d",
    "\t=1+1": "\\x09=1+1",
    "\x1b[2Jwiped": "\\x1b[2Jwiped",
    "left\u202eright\u2028": "left\\u202eright\\u2028",
}


def run(*command, stdin=b""):
    done = subprocess.run(command, input=stdin, capture_output=True, timeout=PATIENCE)
    assert done.returncode == 0, f"{command}: {done.returncode}\n{done.stdout}\n{done.stderr}"
    return done.stdout


def report(source, form, *flags):
    """Fails on output that is not UTF-8."""
    return run(CLI, "report", source, "--format", form, *flags).decode()


def save_profile(path, **lists):
    with open(path, "w") as file:
        json.dump({"version": 1, "sites": [], **lists}, file)
    return path


def numbered_profile(count, **counters):
    """Site number n has waited for n ms."""
    sites = [
        {"function": f"site{n}", "file": "a.c", "line": n, "kind": "mutex", "wait_ns": n * MS}
        | counters
        for n in range(1, count + 1)
    ]
    return save_profile(f"numbered-{count}.json", sites=sites)


def awkward_profile():
    """Each awkward name is a function, a file, a module, a lock and a thread."""
    names = list(enumerate(AWKWARD_NAMES))
    everything = " ".join(AWKWARD_NAMES)
    command = f"/bin/app {everything}"
    figures = {"kind": "mutex", "acquired": 1, "contended": 1, "wait_ns": MS, "blame_ns": MS}
    return save_profile(
        "awkward.json",
        sites=[figures for _ in names],
        warnings=[everything],
        processes=[{"pid": 1, "command": command, "executable": 'a"\n\\', "policy": "<b>"}],
        threads=[{"process": 0, "tid": i + 1, "name": name, "wait_ns": MS} for i, name in names],
        frames=[{"function": name, "file": name, "module": name, "line": 1} for _, name in names],
        stacks=[{"frames": [i, i]} for i, _ in names],
        origins=[{"kind": "static", "variable": name, "module": name} for _, name in names],
        shares=[{"stack": i, "origin": i, **figures} for i, _ in names],
        blames=[{"waiter": i, "holder": i, "wait_ns": MS, "waits": 1} for i, _ in names],
    )


class Metrics:
    """Prometheus's text format, as {(name, labels): value}."""

    def __init__(self, text):
        self.text = text
        self.values = {}
        for line in text.splitlines():
            if line.startswith("#"):
                continue
            name, labels, value = re.fullmatch(r"(\w+)(?:\{(.*)\})? (\S+)", line).groups()
            pairs = re.findall(r'(\w+)=("(?:[^"\\]|\\.)*")', labels or "")
            key = (name, frozenset((label, json.loads(quoted)) for label, quoted in pairs))
            assert key not in self.values, f"twice: {line}"
            self.values[key] = float(value)

    def checked(self):
        run("promtool", "check", "metrics", stdin=self.text.encode())
        return self

    def series(self, name, **wanted):
        return [
            (dict(labels), value)
            for (found, labels), value in self.values.items()
            if found == f"lockstat_{name}" and labels >= set(wanted.items())
        ]

    def value(self, name, **wanted):
        ((_, value),) = self.series(name, **wanted)
        return value

    def labels(self, name, label):
        return {labels[label] for labels, _ in self.series(name)}


def eventually(condition):
    deadline = time.monotonic() + PATIENCE
    while not (result := condition()):
        assert time.monotonic() < deadline, "it never happened"
        time.sleep(0.05)
    return result

"""Times whole processes beside their peers, in turns, so that both meet the same machine."""

import os
import shutil
import statistics
import subprocess
import sys
from dataclasses import astuple, dataclass
from functools import cached_property
from pathlib import Path

from helmert_plugin.gui.apply.command import qgis_process_program

ROOT = Path(__file__).resolve().parents[2]
BUILD = ROOT / "build" / "bench"
# Debian 12's wrapper script is broken; the program behind it is not.
QGIS_PROCESS = qgis_process_program()

# A child's peak memory starts at its parent's, so commands are started by a process that is small.
_STOPWATCH = """
import resource, subprocess, sys, time
start = time.perf_counter()
status = subprocess.call(sys.argv[1:], stdout=sys.stderr)
usage = resource.getrusage(resource.RUSAGE_CHILDREN)
print(time.perf_counter() - start, usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 1024)
sys.exit(status)
"""


@dataclass(frozen=True)
class Measure:
    seconds: float
    cpu: float
    megabytes: float

    def __str__(self):
        return f"{self.seconds:.2f} s, CPU {self.cpu:.2f} s, {self.megabytes:.0f} MB"


class Bench:
    def __init__(self, scratch, quick, repeats, root=ROOT):
        self.root = root  # of the version that is measured
        self.scratch = scratch
        self.quick = quick
        self.repeats = repeats
        self.missed = []

    def data(self, filename, make):
        """A generated input, kept between runs. `make(path)` is called if it is not there yet."""
        path = BUILD / "data" / filename
        if not path.exists():
            path.parent.mkdir(exist_ok=True)
            make(self.scratch / filename)
            os.replace(self.scratch / filename, path)
        return path

    @cached_property
    def environment(self):
        """That of every measured command: a scratch profile, in which a copy of the working tree is enabled."""
        plugin = self.scratch / "plugins" / "helmert_plugin"
        shutil.copytree(self.root / "helmert_plugin", plugin)
        shutil.copytree(self.root / "resources", plugin / "resources")
        shutil.copy(self.root / "metadata.txt", plugin)
        environment = {
            **os.environ,
            "PATH": os.pathsep.join([os.path.dirname(shutil.which(QGIS_PROCESS)), os.environ["PATH"]]),
            "QT_QPA_PLATFORM": "offscreen",
            "QGIS_PLUGINPATH": str(plugin.parent),
            "QGIS_CUSTOM_CONFIG_PATH": str(self.scratch / "profile"),
        }
        # An installed plugin is compiled once, not at every start.
        subprocess.run([sys.executable, "-m", "compileall", "-q", plugin], check=True)
        enable = [QGIS_PROCESS, "plugins", "enable", "helmert_plugin"]
        subprocess.run(enable, env=environment, capture_output=True, check=True)
        return environment

    def qgis_process(self, algorithm, **parameters):
        """The command that runs an algorithm; one of ours unless the id names a provider."""
        pairs = [
            f"{key}={str(item).lower() if isinstance(item, bool) else item}"
            for key, value in parameters.items()
            for item in (value if isinstance(value, list) else [value])
        ]
        return [QGIS_PROCESS, "run", algorithm if ":" in algorithm else f"helmert:{algorithm}", "--", *pairs]

    def measure(self, command, outputs=(), may_fail=False):
        """Run a command once, after deleting `outputs`."""
        for output in outputs:
            Path(output).unlink(missing_ok=True)
        stopwatch = [sys.executable, "-S", "-c", _STOPWATCH, *map(str, command)]
        done = subprocess.run(stopwatch, env=self.environment, capture_output=True, text=True, check=False)
        if done.returncode and not may_fail:
            raise RuntimeError(f"{' '.join(map(str, command[:12]))} failed:\n{done.stderr[-3000:]}")
        return Measure(*map(float, done.stdout.split()))

    def in_turns(self, commands, outputs=(), repeats=None):
        """The median of each command's figures."""
        rounds = [[self.measure(command, outputs) for command in commands] for _ in range(repeats or self.repeats)]
        return [Measure(*map(statistics.median, zip(*map(astuple, runs)))) for runs in zip(*rounds)]

    def compare(self, title, ours, theirs, *, peer, target=None, outputs=(), memory_target=None):
        """Record our time, and if it has a target our peak memory, as a share of the peer's."""
        first, second = self.in_turns([ours, theirs], outputs)
        self.record_ratio(title, first, second, peer=peer, target=target)
        if memory_target is not None:
            self.record(f"{title}, peak memory", first.megabytes / second.megabytes, f"x {peer}", memory_target)
        return first, second

    def record_ratio(self, title, ours, theirs, *, peer, target=None):
        self.record(title, ours.seconds / theirs.seconds, f"x {peer}", target, f"{ours}; against {theirs}")

    def record(self, title, value, unit="", target=None, detail="", least=None):
        """Print a figure. `target` is its upper bound, and `least` its lower one."""
        bounds = [
            f"{words} {bound:g}" for words, bound in (("at least", least), ("at most", target)) if bound is not None
        ]
        met = (target is None or value <= target) and (least is None or value >= least)
        verdict = f" ({', '.join(bounds)}: {'met' if met else 'MISSED'})" if bounds else ""
        if not met:
            self.missed.append(title)
        print(f"  {title}: {value:.3g} {unit}".rstrip() + verdict + (f"\n      {detail}" if detail else ""), flush=True)

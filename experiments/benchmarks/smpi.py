"""Running a C program under SimGrid's SMPI, with one rank on each host of a single switch."""

import shutil
import subprocess
from pathlib import Path

from scanwave.harness import InputError, RunError

# CM02 is the plain model of flows. The code between two calls takes no simulated time, and globals are not copied.
_PLAIN = ["network/model:CM02", "network/crosstraffic:0", "smpi/simulate-computation:no", "smpi/privatization:no"]
# A cluster without a `bb_bw` has no backbone, so a route is the sender's link out and the receiver's link in.
_PLATFORM = """<?xml version="1.0"?>
<!DOCTYPE platform SYSTEM "https://simgrid.org/simgrid.dtd">
<platform version="4.1">
  <cluster id="switch" prefix="host" suffix="" radical="0-{last}" speed="1Gf" bw="{bandwidth}Bps" lat="{latency}s"
           sharing_policy="SPLITDUPLEX"/>
</platform>
"""


class Smpi:
    """One of this package's C programs, built in `folder`. The latency is from host to host, in seconds."""

    def __init__(self, source: str, folder: Path, latency: float, bandwidth: float, settings: list[str]) -> None:
        if not shutil.which("smpicc"):
            raise InputError("this benchmark needs SimGrid: install Debian's libsimgrid-dev")
        self._folder, self._latency, self._bandwidth = folder, latency, bandwidth
        self._options = [f"--cfg={setting}" for setting in _PLAIN + settings]
        self._call("smpicc", "-O2", Path(__file__).with_name(source), "-o", "program")

    def run(self, ranks: int, *arguments: object) -> list[str]:
        """Returns the words that the ranks print."""
        platform = _PLATFORM.format(last=ranks - 1, bandwidth=self._bandwidth, latency=self._latency / 2)
        (self._folder / "platform.xml").write_text(platform)
        return self._call("smpirun", "-np", ranks, "-platform", "platform.xml", *self._options, "./program", *arguments)

    def _call(self, *words: object) -> list[str]:
        child = subprocess.run(list(map(str, words)), cwd=self._folder, capture_output=True, text=True)
        if child.returncode:
            raise RunError(f"{words[0]} failed: {child.stderr[-2000:]}")
        return child.stdout.split()

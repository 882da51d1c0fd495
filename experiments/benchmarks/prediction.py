"""How long the largest predictions take, as whole commands."""

from collections.abc import Iterator

from scanwave.experiments.benchmarks.measuring import Finding, run_command

_CASES = [
    ("optimal", "1.1M", 60, "xseries-myrinet", (), 20),
    ("dsm", "400K", 8, "pentium2-jiajia", ("--mode", "regions", "--block-rows", 1), 20),
    ("prefix", "10M", 4096, "xseries-myrinet", (), 60),
    ("wavefront", "10M", 4096, "xseries-myrinet", (), 60),
]


def measure() -> Iterator[Finding]:
    for scheme, size, ranks, machine, options, limit in _CASES:
        job = "--scheme", scheme, "--size", size, "-n", ranks, "--machine", machine, *options
        seconds, megabytes = run_command("predict", "align", *job)
        what = f"{scheme}, {size} x {size}, {ranks:,} ranks of {machine}"
        yield Finding(what, seconds, "s", at_most=limit)
        yield Finding(what, megabytes, "MB", at_most=2000)

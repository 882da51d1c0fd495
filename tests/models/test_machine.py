import re

import pytest

from scanwave.harness import InputError
from scanwave.models import describe_machine, load_machine, preset_names

SMALLEST = '# café\nversion = 1\n[network]\nmodel = "permutation"\nlatency = "10us"\nbandwidth = "100MB/s"\n'


@pytest.mark.parametrize("latency", ['"10us"', '"10 µs"', '"0.01ms"', '"1e4ns"', "1e-5", '"0.00001"'])
@pytest.mark.parametrize("bandwidth", ['"0.1 GB/s"', '"800Mbit/s"', "100_000_000", '"97656.25KiB/s"'])
def test_units(write, latency, bandwidth):
    network = load_machine(write("m.toml", SMALLEST.replace('"10us"', latency).replace('"100MB/s"', bandwidth))).network
    assert (network.latency, 1 / network.transfer_seconds(1)) == pytest.approx((1e-5, 1e8))


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "latin-1"])
@pytest.mark.parametrize("newline", ["\r\n", "\r"])
def test_any_encoding_gives_the_same_machine(write, encoding, newline):
    clean = load_machine(write("m.toml", SMALLEST))
    assert load_machine(write("m.toml", SMALLEST.replace("\n", newline).encode(encoding))) == clean


PLAIN = """version = 1
[network]
model = "cluster"
topology = "clos"
ports = 8
latency = "10us"
hop = "1µs"
bandwidth = { "1KiB" = "90Mbit/s", "1MB" = "1GB/s" }
[node]
alone = 0.5
cache = "256KiB"
cost.x = { unit = "2ns", footprint = 3, slowdown = { "1kB" = 1.5 } }
[shared_memory]
interrupts = true
[calibration]
spread = 0.1
ranks = 4
cells = 1e6
messages = false
"""
RESPELLINGS = {
    "upper case": lambda text: re.sub(r'"[^"]*"', lambda found: found[0].upper(), text),
    "spaces": lambda text: re.sub(r'"([\d.]*)([^"]*)"', r'" \1 \2 "', text).replace("/", " / "),
    "quotes": lambda text: re.sub(r"= ([\w.]+)", lambda found: f'= " {found[1].title()}"', text),
    "decimals": lambda text: re.sub(r"= (\d+)\n", r"= \1.0\n", text),
    "quoted decimals": lambda text: re.sub(r"= (\d+)\n", r'= "\1.0"\n', text),
}


@pytest.mark.parametrize("respelling", RESPELLINGS)
def test_values_are_read_as_they_are_meant(write, respelling):
    text = RESPELLINGS[respelling](PLAIN)
    assert text != PLAIN
    assert load_machine(write("m.toml", text)) == load_machine(write("m.toml", PLAIN))


def test_a_presets_name_may_be_in_any_case():
    assert load_machine("InfiniBand") == load_machine("infiniband")


@pytest.mark.parametrize(
    ("before", "after", "message"),
    [
        ('"10us"', '"10 parsecs"', "network.latency: expected a time"),
        ('"10us"', "-1", "network.latency: must be finite and not negative"),
        ('"10us"', "nan", "network.latency: must be finite"),
        ('"10us"', "true", "network.latency: expected a time"),
        ('"10us"', "10us", r"not valid TOML.*line 5"),
        ('"100MB/s"', "0", "network.bandwidth: must be above zero"),
        ('"100MB/s"', '"100Mb/s"', "network.bandwidth: expected a rate"),
        ('"100MB/s"', '"100mb/s"', "network.bandwidth: expected a rate"),
        ('"100MB/s"', '"100MBPS"', "network.bandwidth: expected a rate"),
        ("version = 1", 'version = "1.5"', "version is '1.5'"),
        ('"permutation"', '"cluster"\nports = "8.5"', "network.ports: must be a valid integer"),
        ('"permutation"', '"cluster"\nports = "2"', "network.ports: must be greater than or equal to 4"),
        ("latency", "latncy", "network.latency is missing; network.latncy is not a known key"),
        ("version = 1", "version = 2", "version is 2, but this scanwave knows only 1"),
        ("version = 1", "", "version is missing"),
        ("permutation", "torus", "network.model is 'torus'"),
        ('"10us"', "9" * 400, "network.latency: must be finite"),
        ('"100MB/s"', '{ "1KiB" = 1, "1024" = 2 }', "network.bandwidth: two of its keys are the same size"),
        ("[network]", "[node]\npoll = 0\n[network]", "node.poll: must be greater"),
        ('model = "permutation"', "", "network.model is missing"),
        ('"permutation"', '"cluster"\nports = 7', "network.ports: must be a multiple of 2"),
        ('"permutation"', '"cluster"\ntopology = "ring"', "network.topology is 'ring'"),
        ('"permutation"', '"permutation"\ngap = 1', "network.gap is not a known key"),
        ('"100MB/s"', '{ big = "1MB/s" }', "network.bandwidth: expected a size"),
        ("[network]", "[node]\nranks = 4\n[network]", "node.ranks above 1 needs"),
        (
            "[network]",
            "[node.cost]\nx = { unit = 1, uncached = 2 }\n[network]",
            "node: cost.x .* node.cache is missing",
        ),
        (
            "[network]",
            '[shared_memory]\ninterrupts = "yes"\n[network]',
            "shared_memory.interrupts: must be a valid boolean",
        ),
        ("[network]", '[node.cost]\nitems = "fast"\n[network]', "node.cost.items: expected a time"),
    ],
)
def test_a_mistake_is_named_with_its_file_and_key(write, before, after, message):
    with pytest.raises(InputError, match=f"m.toml: {message}"):
        load_machine(write("m.toml", SMALLEST.replace(before, after)))


def test_an_unknown_machine_lists_the_presets():
    with pytest.raises(InputError, match=r"cray: no such machine file or preset \(.*permutation"):
        load_machine("cray")


def test_the_presets_price_the_same_work_and_give_every_figure_an_origin():
    assert set(preset_names()) == {
        *("ibm-sp", "infiniband", "pentium2-jiajia", "permutation", "xseries-myrinet"),
        *("archer2", "athena", "gke-h3"),
    }
    for name in preset_names():
        assert load_machine(name).node.cost.keys() == load_machine("permutation").node.cost.keys()
        origins = describe_machine(name).split("\n\n")[1:]
        assert origins
        assert all(origin.startswith(("Sourced", "Estimated", "Fitted", "Assumed")) for origin in origins)

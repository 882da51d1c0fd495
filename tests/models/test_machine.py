import pytest

from scanwave.harness import InputError
from scanwave.models import load_machine

SMALLEST = '# café\nversion = 1\n[network]\nmodel = "permutation"\nlatency = "10us"\nbandwidth = "100MB/s"\n'


@pytest.mark.parametrize("latency", ['"10us"', '"10 µs"', '"0.01ms"', '"1e4ns"', "1e-5", '"0.00001"'])
@pytest.mark.parametrize("bandwidth", ['"0.1 GB/s"', '"800Mbit/s"', "100_000_000", '"97656.25KiB/s"'])
def test_units(write, latency, bandwidth):
    network = load_machine(write("m.toml", SMALLEST.replace('"10us"', latency).replace('"100MB/s"', bandwidth))).network
    assert (network.latency, network.bandwidth) == pytest.approx((1e-5, 1e8))


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "latin-1"])
@pytest.mark.parametrize("newline", ["\r\n", "\r"])
def test_any_encoding_gives_the_same_machine(write, encoding, newline):
    clean = load_machine(write("m.toml", SMALLEST))
    assert load_machine(write("m.toml", SMALLEST.replace("\n", newline).encode(encoding))) == clean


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
        ("latency", "latncy", "network.latency is missing; network.latncy is not a known key"),
        ("version = 1", "version = 2", "version is 2, but this scanwave knows only 1"),
        ("version = 1", "", "version is missing"),
        ("permutation", "torus", "network.model is 'torus'"),
        ("[network]", '[node.cost]\nitems = "fast"\n[network]', "node.cost.items: expected a time"),
    ],
)
def test_a_mistake_is_named_with_its_file_and_key(write, before, after, message):
    with pytest.raises(InputError, match=f"m.toml: {message}"):
        load_machine(write("m.toml", SMALLEST.replace(before, after)))


def test_an_unknown_machine_lists_the_presets():
    with pytest.raises(InputError, match=r"cray: no such machine file or preset \(.*permutation"):
        load_machine("cray")

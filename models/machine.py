"""Machine files: what they may say, and reading them."""

import os
import tomllib
from importlib import resources
from numbers import Integral
from pathlib import Path
from typing import Any, TypeVar

from pydantic import Field, ValidationError, model_validator

from scanwave.harness import InputError
from scanwave.harness.host.text import error_at, read_text
from scanwave.models.specs import (
    CalibrationSpec,
    ClusterSpec,
    Collectives,
    NodeSpec,
    PermutationSpec,
    SharedMemorySpec,
    Table,
)
from scanwave.models.spelling import Version, one_of, word

_PRESETS = resources.files("scanwave.models") / "presets"
_Kind = TypeVar("_Kind", bound=Table)


class Machine(Table):
    """A machine file, checked, in seconds and bytes. Get one from `load_machine`."""

    version: Version
    name: str
    description: str = ""
    network: PermutationSpec | ClusterSpec = Field(discriminator="model")
    node: NodeSpec = NodeSpec()
    collectives: Collectives = Field(default_factory=dict)
    shared_memory: SharedMemorySpec = SharedMemorySpec()
    calibration: CalibrationSpec | None = None
    origins: dict[str, str] = Field(default_factory=dict)  # where figures come from, by their keys or their tables'

    @model_validator(mode="before")
    @classmethod
    def _model_in_any_case(cls, file: Any) -> Any:
        """It chooses the network's class, so no validator of that class can see to it."""
        network = file.get("network") if isinstance(file, dict) else None
        if isinstance(network, dict) and "model" in network:
            return file | {"network": network | {"model": word(network["model"])}}
        return file

    @model_validator(mode="after")
    def _nodes_suit_the_network(self) -> "Machine":
        if self.node.ranks > 1 and not (isinstance(self.network, ClusterSpec) and self.network.within_node):
            raise ValueError('node.ranks above 1 needs model = "cluster", and a [network.within_node] table')
        if (self.node.adapters > 1 or self.node.memory_bandwidth) and not isinstance(self.network, ClusterSpec):
            raise ValueError('node.adapters and node.memory_bandwidth need model = "cluster"')
        return self

    def seeded(self, seed: int) -> "Machine":
        """The same machine, with other noise."""
        if not (isinstance(seed, Integral) and 0 <= seed < 2**32):
            raise InputError(f"--seed must be a whole number from 0 to {2**32 - 1:,}, not {seed!r}")
        noise = self.node.noise and self.node.noise.model_copy(update={"seed": int(seed)})
        return self.model_copy(update={"node": self.node.model_copy(update={"noise": noise})})


def preset_names() -> list[str]:
    return sorted(file.name.removesuffix(".toml") for file in _PRESETS.iterdir() if file.name.endswith(".toml"))


def machine_text(name: str | os.PathLike[str]) -> str:
    if (name := _plain(name)) in preset_names():
        return (_PRESETS / f"{name}.toml").read_text("utf-8")
    if not os.path.exists(name):
        raise InputError(f"{name}: no such machine file or preset ({', '.join(preset_names())})")
    return read_text(Path(name))


def load_machine(name: str | os.PathLike[str]) -> Machine:
    """Load a preset by its name, or a machine file by its path."""
    return parse_machine(machine_text(name), _plain(name))


def _plain(name: str | os.PathLike[str]) -> str | os.PathLike[str]:
    """A preset's name may be in any case, unless a file is called just that."""
    return name if os.path.exists(name) else one_of(preset_names(), name)


def parse_machine(text: str, source: str | os.PathLike[str]) -> Machine:
    return parse_toml(Machine, text, source, name=Path(source).name)


def parse_toml(kind: type[_Kind], text: str, source: str | os.PathLike[str], **defaults: str) -> _Kind:
    try:
        file = tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        raise error_at(source, f"not valid TOML: {error}") from None
    except (ValueError, RecursionError):  # Python's own limits, which tomllib lets through
        raise InputError(f"{source}: a number is far too long, or brackets are nested far too deeply") from None
    return checked(kind, {**defaults, **file}, source)


def checked(kind: type[_Kind], file: dict[str, Any], source: str | os.PathLike[str]) -> _Kind:
    try:
        return kind.model_validate(file)
    except ValidationError as error:
        raise error_at(source, "; ".join(map(_explain, error.errors()))) from None


def _explain(error: Any) -> str:
    """One of pydantic's errors, in a file's own terms."""
    place = [str(part) for part in error["loc"] if part != "[key]"]
    if place[:1] == ["network"]:
        del place[1:2]  # pydantic puts the model's name here
    key = ".".join(place)
    if error["type"] == "union_tag_not_found":
        return "network.model is missing"
    if error["type"] == "union_tag_invalid":
        return f"network.model is {error['ctx']['tag']!r}, but this scanwave knows only {error['ctx']['expected_tags']}"
    if error["type"] == "missing":
        return f"{key} is missing"
    if error["type"] == "extra_forbidden":
        return f"{key} is not a known key"
    if error["type"] == "literal_error":
        return f"{key} is {error['input']!r}, but this scanwave knows only {error['ctx']['expected']}"
    if error["type"] in ("model_type", "dict_type", "model_attributes_type"):
        return f"{key} must be a table, as in [{key}]"
    return f"{key}: " * bool(key) + error["msg"].removeprefix("Value error, ").replace("Input should", "must")

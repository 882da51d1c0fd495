"""Machine files: what they may say, and reading them."""

import os
import tomllib
from importlib import resources
from pathlib import Path
from typing import Any, Literal

from pydantic import BaseModel, ConfigDict, ValidationError

from scanwave.harness import InputError
from scanwave.harness.text import read_text
from scanwave.models.units import BytesPerSecond, Seconds

_PRESETS = resources.files("scanwave.models") / "presets"


class _Table(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True)


class PermutationSpec(_Table):
    model: Literal["permutation"]
    latency: Seconds
    bandwidth: BytesPerSecond


class NodeSpec(_Table):
    cost: dict[str, Seconds] = {}  # per unit, by kind of work
    poll: Seconds = 1e-6  # an iprobe or a test that finds nothing


class Machine(_Table):
    """A machine file, checked, in seconds and bytes. Get one from `load_machine`."""

    version: Literal[1]
    name: str
    description: str = ""
    network: PermutationSpec
    node: NodeSpec = NodeSpec()


def preset_names() -> list[str]:
    return sorted(file.name.removesuffix(".toml") for file in _PRESETS.iterdir() if file.name.endswith(".toml"))


def load_machine(name: str | os.PathLike[str]) -> Machine:
    """Load a preset by its name, or a machine file by its path."""
    if name in preset_names():
        return _parse((_PRESETS / f"{name}.toml").read_text("utf-8"), str(name), str(name))
    path = Path(name)
    if not os.path.exists(path):
        raise InputError(f"{path}: no such machine file or preset ({', '.join(preset_names())})")
    return _parse(read_text(path), str(path), path.name)


def _parse(text: str, source: str, default_name: str) -> Machine:
    try:
        return Machine.model_validate({"name": default_name, **tomllib.loads(text)})
    except tomllib.TOMLDecodeError as error:
        raise InputError(f"{source}: not valid TOML: {error}") from None
    except ValidationError as error:
        raise InputError(f"{source}: " + "; ".join(map(_explain, error.errors()))) from None


def _explain(error: Any) -> str:
    key = ".".join(map(str, error["loc"]))
    if error["type"] == "missing":
        return f"{key} is missing"
    if error["type"] == "extra_forbidden":
        return f"{key} is not a known key"
    if error["type"] == "literal_error":
        return f"{key} is {error['input']!r}, but this scanwave knows only {error['ctx']['expected']}"
    if error["type"] in ("model_type", "dict_type"):
        return f"{key} must be a table, as in [{key}]"
    return f"{key}: {error['msg'].removeprefix('Value error, ')}"

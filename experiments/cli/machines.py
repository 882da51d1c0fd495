"""`scanwave machines`."""

import textwrap
from typing import Annotated

import typer

from scanwave.harness import InputError


def command(
    name: Annotated[str | None, typer.Argument(metavar="[NAME|FILE]", help="Check and explain this one.")] = None,
    toml: Annotated[bool, typer.Option("--toml", help="Print its file instead, to start your own from.")] = False,
) -> None:
    """List the preset machines, or explain one."""
    from scanwave.models import describe_machine, load_machine, preset_names
    from scanwave.models.machine import machine_text

    if name is not None:
        print(machine_text(name) if toml else describe_machine(name), end="")
        return
    if toml:
        raise InputError(f"--toml needs a machine's name: one of {', '.join(preset_names())}")
    for preset in preset_names():
        print(textwrap.fill(f"{preset:<18}{load_machine(preset).description}", 100, subsequent_indent=" " * 18))
    print("\n`scanwave machines NAME` gives every figure, and where it comes from.")

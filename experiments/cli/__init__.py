"""The command line: one module for each command, which is a thin call of a public function."""

import logging
import os
import sys
from contextlib import suppress

from scanwave.experiments.terminal.interrupts import interruptible
from scanwave.experiments.terminal.streams import guard_streams

_BAD_INPUT, _FAILED = 2, 1


def main() -> None:
    output = guard_streams()
    output.vital = True
    logging.basicConfig(format="scanwave: warning: %(message)s")
    try:
        with interruptible():
            if "script" in sys.argv[1:3]:
                from scanwave.harness.host.heap import open_hole

                open_hole()
            from scanwave.experiments.cli.commands import dispatch  # only now, as Ctrl-C may come while numpy loads

            _house_matplotlib()
            try:
                dispatch()
            finally:
                sys.stdout.flush()
    except (Exception, SystemExit) as error:
        if not output.failure:  # which a rank's traceback, or Typer, would only disguise
            sys.exit(_complain(error))
    if output.failure:
        if not isinstance(output.failure, BrokenPipeError):  # then the reader has seen enough
            print(f"scanwave: can't write to standard output: {output.failure.strerror}", file=sys.stderr)
        sys.exit(_FAILED)


def _complain(error: BaseException) -> int:
    """Returns the exit status. What is no fault of the input or the computer is ours, and keeps its traceback."""
    from scanwave.harness.errors import InputError, explain

    if (message := explain(error)) is None:
        raise error
    print(f"scanwave: {message}", file=sys.stderr)
    return _BAD_INPUT if isinstance(error, InputError) else _FAILED


def _house_matplotlib() -> None:
    """With a read-only home it would complain, and list the fonts afresh, in every run."""
    from scanwave.harness.host.scratch import can_make, private_folder

    homes = (os.environ.get(f"XDG_{kind.upper()}_HOME") or f"~/.{kind}" for kind in ("config", "cache"))
    if not os.environ.get("MPLCONFIGDIR") and not all(can_make(f"{home}/matplotlib") for home in homes):
        with suppress(OSError):
            os.environ["MPLCONFIGDIR"] = str(private_folder() / "matplotlib")

"""Compiling all that the demo needs before anything is timed: the kernels on one core, and the simulator on another."""

import signal
import subprocess
import sys

from scanwave.harness.host.processes import end_with_parent


def compile_all() -> None:
    from scanwave.experiments.calibration.kernel_costs import load_kernels

    quiet = subprocess.DEVNULL  # whatever fails there is met again later, and reported then
    command = [sys.executable, "-P", "-m", __name__]
    with subprocess.Popen(
        command, stdin=quiet, stdout=quiet, stderr=quiet, preexec_fn=lambda: end_with_parent(signal.SIGKILL)
    ) as simulator:
        try:
            load_kernels(True)
        except BaseException:
            simulator.kill()
            raise


if __name__ == "__main__":
    from scanwave.models import load_machine
    from scanwave.models.warm_up import warm_up

    warm_up(load_machine("infiniband"), replaying=True)

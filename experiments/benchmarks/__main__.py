"""Run the benchmarks that are named, or all but `million`. The status is 1 if one misses its target or can't run.

`speed` stands for those of alignment, first as the host is, and then with numba held to AVX2.
"""

import os
import subprocess
import sys
from importlib import import_module

from llvmlite.binding import get_host_cpu_name

from scanwave.harness import InputError, RunError
from scanwave.harness.compiling.vectors import VECTOR_BYTES
from scanwave.harness.mpi.site import processor

SPEED = ["kernels", "traceback", "scaling", "startup"]
SIMULATION = ["simulator", "agreement", "prediction"]
BENCHMARKS = [*SPEED, "quality", "messages", "growth", *SIMULATION, "clustering", "calibration", "scripts", "memory"]
ON_REQUEST = ["million"]

_AVX2 = {"NUMBA_CPU_NAME": "haswell", "NUMBA_CPU_FEATURES": "+avx,+avx2,+bmi,+bmi2,+fma,+lzcnt,+popcnt"}


def main(names: list[str]) -> int:
    known = ["speed", *BENCHMARKS, *ON_REQUEST]
    if unknown := set(names) - set(known):
        print(f"no benchmark {', '.join(unknown)}: there are {', '.join(known)}", file=sys.stderr)
        return 2
    host = f"{processor()} ({get_host_cpu_name()})"  # a virtual machine's own name may leave out the generation
    print(f"{host}, {8 * VECTOR_BYTES}-bit vectors. No tile is skipped: every cell that is counted is computed.")
    passed = [_passes(each) for name in names or BENCHMARKS for each in (SPEED if name == "speed" else [name])]
    if "speed" in names and VECTOR_BYTES > 32:
        print(flush=True)
        passed.append(subprocess.call([sys.executable, "-m", __package__, *SPEED], env=os.environ | _AVX2) == 0)
    return int(not all(passed))


def _passes(name: str) -> bool:
    print(name, flush=True)
    missed = False
    try:
        for finding in import_module(f"{__package__}.{name}").measure():
            print(finding, flush=True)
            missed |= finding.missed
    except (InputError, RunError) as error:
        print(f"  not measured: {error}")
        return False
    return not missed


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))

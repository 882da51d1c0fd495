"""Counts how mpi4py's own tests end on simulated ranks: count.py FOLDER [RANKS...] [NAME...]

It fails if a case of the twelve core files does anything but pass, or be refused by name.
"""

import json
import subprocess
import sys
from collections import Counter
from pathlib import Path

CORE = "comm comm_topo group status request op p2p_obj p2p_buf cco_obj cco_buf cco_vec msgzero"
NEXT = "cco_nb_buf cco_nb_vec datatype msgspec win rma"
OUTCOMES = "passed", "refused", "skipped", "failed"


def run(folder, name, ranks):
    script = Path(__file__).with_name("cases.py")
    command = "-m", "scanwave.experiments", "script", "-n", ranks, "--machine", "infiniband", script, folder, name
    done = subprocess.run([sys.executable, *command], capture_output=True, text=True)
    return {name: ("failed", done.stderr)} if done.returncode else json.loads(done.stdout.splitlines()[-1])


def show(title, cases):
    counts = Counter(outcome for outcome, _ in cases.values())
    shares = ", ".join(f"{counts[outcome]} {outcome}" for outcome in OUTCOMES)
    print(f"{title}: of {len(cases)} cases, {shares} ({counts['passed'] / len(cases):.1%} pass)", flush=True)


def main(folder, *chosen):
    sizes, names = [word for word in chosen if word.isdigit()], [word for word in chosen if not word.isdigit()]
    broken = False
    for files, usual in ((CORE, "125"), (NEXT, "2")):
        wanted = [name for name in (f"test_{each}" for each in files.split()) if name in names or not names]
        for ranks in (sizes or usual) if wanted else ():
            cases = {case: end for name in wanted for case, end in run(folder, name, ranks).items()}
            show(f"{wanted[0]} and {len(wanted) - 1} more, -n {ranks}", cases)
            for (outcome, words), count in Counter(map(tuple, cases.values())).most_common():
                if outcome in ("refused", "skipped") or (outcome == "failed" and (names or files is CORE)):
                    print(f"  {count} {outcome}: {words}")
                broken |= outcome == "failed" and files is CORE
    return broken


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))

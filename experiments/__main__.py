"""`python -m scanwave.experiments` is the `scanwave` command."""

from scanwave.experiments.cli import main

main()

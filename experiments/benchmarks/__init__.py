"""Speed and memory, each measured beside its peer in one run. Run them on an idle machine."""

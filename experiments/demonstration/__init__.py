"""The demo: a short study that calibrates this machine, measures it, predicts beyond it, and ends in a report."""

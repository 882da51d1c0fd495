"""Timing a recording on a machine, in compiled code."""

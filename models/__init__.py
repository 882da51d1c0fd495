"""Models of machines, on which programs run in simulated time."""

from scanwave.models.describing import describe_machine
from scanwave.models.machine import Machine, load_machine, preset_names

__all__ = ["Machine", "describe_machine", "load_machine", "preset_names"]

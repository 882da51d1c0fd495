"""Models of machines, on which programs run in simulated time."""

from scanwave.models.machine import Machine, load_machine

__all__ = ["Machine", "load_machine"]

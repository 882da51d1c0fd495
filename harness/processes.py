"""Child processes that must not outlive us."""

import ctypes
import sys

_PR_SET_PDEATHSIG = 1


def end_with_parent(signal: int) -> None:
    """Call it in the child. Only Linux can do this."""
    if sys.platform == "linux":
        ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, signal)

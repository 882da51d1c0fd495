"""Where this interpreter finds the code that is installed."""

import os
import site
import sysconfig
from contextlib import suppress
from pathlib import Path

_KINDS_OF_SITE = ("site-packages", "dist-packages")


def installed_places() -> tuple[str, ...]:
    """The starts of its files' paths. Clusters' module systems offer theirs through PYTHONPATH."""
    places = [sysconfig.get_path(kind) for kind in ("stdlib", "platlib", "purelib")]
    places += [*site.getsitepackages(), site.getusersitepackages(), "<frozen"]
    for entry in filter(None, os.environ.get("PYTHONPATH", "").split(os.pathsep)):
        folder = Path(os.path.abspath(entry))
        places += [str(folder)] if folder.name in _KINDS_OF_SITE else _put_there_by_pip(folder)
    return tuple(places)


def _put_there_by_pip(folder: Path) -> set[str]:
    """The user's own modules may lie among them."""
    found = set()
    with suppress(OSError):
        for record in folder.glob("*.dist-info/RECORD"):
            for line in record.read_text(errors="replace").splitlines():
                name, slash, _ = line.partition(",")[0].partition("/")
                found |= {f"{folder / name}{slash}"} if name else set()
    return found

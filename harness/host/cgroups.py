"""The memory that Linux's control groups allow this process, as under Slurm or in a container."""

import re
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path, PurePosixPath

_LIMIT_FILES = {"cgroup": "memory.limit_in_bytes", "cgroup2": "memory.max"}  # by the kind of file system


def memory_limit(process: Path = Path("/proc/self")) -> int | None:
    """In bytes. It is the lowest among our group and those above it: Slurm limits the job, and not each task."""
    texts = (_text(folder / name).strip() for folder, name in _limit_files(process))
    return min((int(text) for text in texts if text.isdecimal()), default=None)


def _limit_files(process: Path) -> Iterator[tuple[Path, str]]:
    groups = {}
    for controllers, group in re.findall(r"^\d+:([^:\n]*):(.*)$", _text(process / "cgroup"), re.MULTILINE):
        if not controllers or "memory" in controllers.split(","):
            groups["cgroup" if controllers else "cgroup2"] = PurePosixPath(group)
    mounts = re.findall(r"^\S+ \S+ \S+ (\S+) (\S+) .* - (cgroup2?) ", _text(process / "mountinfo"), re.MULTILINE)
    for root, point, kind in mounts:  # a container's mount shows only the groups from its `root` down
        if kind in groups and groups[kind].is_relative_to(root := _unescaped(root)):
            own = groups[kind].relative_to(root)
            yield from ((Path(_unescaped(point), group), _LIMIT_FILES[kind]) for group in (own, *own.parents))


def _unescaped(path: str) -> str:
    return re.sub(r"\\([0-7]{3})", lambda found: chr(int(found[1], 8)), path)


def _text(path: Path) -> str:
    with suppress(OSError):
        return path.read_text(errors="surrogateescape")
    return ""

"""An earlier result that ESTs are added to. It must be of the old ESTs, and of this run's settings and rules."""

import json
import logging
import os
import re
from collections.abc import Sequence
from itertools import chain, compress
from operator import attrgetter, itemgetter
from pathlib import Path
from typing import Any

import numpy as np

from scanwave.algorithms.checking import flag
from scanwave.algorithms.clustering.backlog import NEW, Past
from scanwave.algorithms.clustering.kernels.text import WORD
from scanwave.algorithms.clustering.kernels.union_find import merge
from scanwave.algorithms.clustering.library import Library, distinct_ids
from scanwave.algorithms.clustering.result import RULES, Clustering, Overlap, Seed
from scanwave.algorithms.clustering.settings import Settings
from scanwave.algorithms.sequences.record import Record
from scanwave.harness import InputError
from scanwave.harness.host.text import error_at, read_text
from scanwave.harness.records import FORMAT_VERSION

_ADAPTER, _FORK = re.compile("[ACGT]+"), re.compile(f"[ACGT]{{{WORD}}}")
_NUMBERS = attrgetter("first_start", "first_end", "second_start", "second_end", "score", "ratio")
_AFRESH = "cluster all the ESTs afresh, with --format json"
_log = logging.getLogger("scanwave")


class Earlier:
    """The old ESTs must come first in the library that it is asked about."""

    def __init__(self, result: Clustering | str | os.PathLike[str], old: Sequence[Record], settings: Settings) -> None:
        if not old:
            raise InputError("there are no old ESTs to add to")
        self._source = "the earlier result" if isinstance(result, Clustering) else str(result)
        self._old_source, self._ids = old[0].source or "the old ESTs", distinct_ids(old)
        self._lengths = np.array([len(record) for record in old])
        document = result.to_dict() if isinstance(result, Clustering) else _read_json(Path(result))
        try:
            _check_making(document, settings)
            self._take(document)
        except InputError as error:
            raise error_at(self._source, error) from None
        except (KeyError, TypeError, AttributeError, ValueError, OverflowError) as error:
            cause = f"it lacks {error}" if isinstance(error, KeyError) else "a value is of the wrong kind"
            raise error_at(self._source, f"not a clustering as scanwave cluster writes it: {cause}") from None

    def past(self, library: Library) -> Past:
        if library.checksum(self._ids) != self._checksum:
            raise error_at(self._source, self._foreign("the ids are the same, but not the letters"))
        if not self._is_consistent():
            raise error_at(self._source, "its clusters, overlaps, seeds and adapters don't agree: was it edited?")
        clusters = np.full(len(library.ids), NEW, np.int32)
        clusters[library.ests[: len(self._ids)]] = self._numbers
        return Past(clusters, library.pairs(self._joined, self._seeds), self._adapters, self._forks)

    def overlaps(self, library: Library, holding: np.ndarray) -> list[tuple[Overlap, Seed]]:
        """Those that still hold. A repeated id may have another number, now that there are more ESTs."""
        overlaps, ids = self._overlaps, library.ids
        if ids[: len(self._ids)] != self._ids:
            both = zip(overlaps, self._joined.tolist(), strict=True)
            overlaps = [overlap._replace(first=ids[first], second=ids[second]) for overlap, (first, second) in both]
        if broken := len(set(self._numbers[self._joined[~holding, 0]])):
            _log.warning(
                "%s of the clusters in %s rested on what now looks like an adapter, and had to be put together again",
                *(f"{broken:,}", self._source),
            )
        return list(compress(zip(overlaps, zip(*self._seeds.T.tolist(), strict=True), strict=True), holding))

    def _take(self, document: dict[str, Any]) -> None:
        clusters, places = document["clusters"], {name: place for place, name in enumerate(self._ids)}
        numbers = {name: number for number, members in enumerate(clusters) for name in members}
        if strangers := [name for name in numbers if name not in places]:
            raise InputError(self._foreign(f"it has {len(strangers):,} other ESTs, such as {strangers[0]}"))
        if missing := [name for name in places if name not in numbers]:
            raise InputError(self._foreign(f"it lacks {len(missing):,} of the ESTs, such as {missing[0]}"))
        self._numbers, self._checksum = np.array([numbers[name] for name in places]), document["checksum"]
        self._adapters, self._forks = [each["letters"] for each in document["adapters"]], list(document["forks"])
        self._overlaps = list(map(Overlap._make, map(itemgetter(*Overlap._fields), chain(*document["overlaps"]))))
        figures = list(chain.from_iterable(map(_NUMBERS, self._overlaps)))
        if not ({int, float}.issuperset(map(type, figures)) and np.isfinite(np.array(figures, float)).all()):
            raise ValueError
        if not {"+", "-"}.issuperset(overlap.strand for overlap in self._overlaps):
            raise ValueError
        joined = [places[name] for overlap in self._overlaps for name in (overlap.first, overlap.second)]
        self._joined = np.array(joined, np.int32).reshape(-1, 2)
        self._seeds = np.fromiter(chain.from_iterable(chain(*document["seeds"])), np.int32).reshape(-1, 2)
        self._cluster_count = len(clusters)

    def _is_consistent(self) -> bool:
        """The overlaps span the clusters, and each has a seed that lies on its EST."""
        (firsts, seconds), (starts, ends), ests = self._joined.T, self._seeds.T, len(self._ids)
        merges = len(merge(np.full(ests, -1, np.int32), 2 * self._joined))
        return bool(
            merges == len(firsts) == len(starts) == ests - self._cluster_count
            and (self._numbers[firsts] == self._numbers[seconds]).all()
            and ((starts >= 0) & (starts < ends) & (ends <= self._lengths[firsts])).all()
            and all(isinstance(letters, str) and _ADAPTER.fullmatch(letters) for letters in self._adapters)
            and all(isinstance(letters, str) and _FORK.fullmatch(letters) for letters in self._forks)
        )

    def _foreign(self, cause: str) -> str:
        return f"not a result for {self._old_source}: {cause}"


def _read_json(path: Path) -> Any:
    text = read_text(path)
    if not text.lstrip().startswith("{"):
        raise InputError(f"{path}: --add-to takes what scanwave cluster wrote with --format json, and this is not that")
    try:
        return json.loads(text, parse_float=lambda number: int(number[:-2]) if number.endswith(".0") else float(number))
    except json.JSONDecodeError as error:
        raise InputError(f"{path}, line {error.lineno}: not valid JSON: {error.msg}") from None
    except (RecursionError, ValueError):
        raise InputError(f"{path}: not valid JSON: it nests too deeply, or a number is too long") from None


def _check_making(document: dict[str, Any], settings: Settings) -> None:
    if document["version"] != FORMAT_VERSION:
        raise InputError(f"version is {document['version']!r}, but this scanwave knows only {FORMAT_VERSION}")
    if document["clusters"] and not document.get("checksum"):
        raise InputError(
            "it has no checksum of its ESTs, and no record of the matches that joined them, as releases up to 0.3 "
            f"wrote none. So adding to it could not be exact: {_AFRESH}"
        )
    if document["rules"] != RULES:
        raise InputError(f"it is from a release that joins ESTs by other rules: {_AFRESH}")
    before = Settings(**{name: document["settings"][name] for name in settings.decisive}).decisive
    if changed := [name for name, value in settings.decisive.items() if value != before[name]]:
        then, now = (
            " and ".join(f"no {flag(name)}" if each[name] is None else f"{flag(name)} {each[name]}" for name in changed)
            for each in (before, settings.decisive)
        )
        raise InputError(f"it was made with {then}, but this run has {now}: give the same, or {_AFRESH}")

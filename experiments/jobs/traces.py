"""Writing the ranks' timelines: in the Trace Event Format, which Perfetto opens, or as a picture."""

import json
import logging
import os
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Any

from scanwave.experiments.outputs import check_writable, write_whole
from scanwave.experiments.wording import counted
from scanwave.harness import InputError, RunRecord
from scanwave.harness.records import FORMAT_VERSION
from scanwave.harness.tracing import PHASE, RECEIVE, SEND, WORK, Journey, Timeline

Traces = str | os.PathLike[str] | Sequence[str | os.PathLike[str]] | None

_SUFFIXES = (".json", ".png", ".svg", ".pdf")
_put_off: list[Callable[[], None]] | None = None  # within `traces_last`


def trace_paths(traces: Traces) -> list[Path]:
    """Checked, so that a mistake is found before the run."""
    paths = [Path(each) for each in ([traces] if isinstance(traces, str | os.PathLike) else traces or ())]
    for path in paths:
        if path.suffix.lower() not in _SUFFIXES:
            raise InputError(f"{path}: a trace's name must end in one of {', '.join(_SUFFIXES)}")
        check_writable(path)
    return paths


@contextmanager
def traces_last() -> Iterator[None]:
    """Traces are written once the block has saved its result, which one too large for the disk would otherwise lose."""
    global _put_off
    writes: list[Callable[[], None]] = []
    _put_off = writes
    try:
        yield
    except BaseException as error:
        if not isinstance(error, BrokenPipeError):  # by which the result's reader only says that it has seen enough
            writes.clear()
        raise
    finally:
        _put_off = None
        for write in writes:
            write()


def write_traces(paths: Sequence[Path], timelines: Sequence[Timeline], run: RunRecord) -> None:
    if _put_off is None:
        _write(paths, timelines, run)
    else:
        _put_off.append(partial(_write, paths, timelines, run))


def _write(paths: Sequence[Path], timelines: Sequence[Timeline], run: RunRecord) -> None:
    title = f"{counted(run.ranks, 'rank')}, " + (f"simulated on {run.machine}" if run.machine else "measured")
    if cuts := [timeline.cut_at for timeline in timelines if timeline.cut_at is not None]:
        logging.getLogger("scanwave").warning("the trace is too long, and has only phases from %.3g s on", min(cuts))
    for path in paths:
        if path.suffix.lower() == ".json":
            document = {
                "version": FORMAT_VERSION,
                "displayTimeUnit": "ns",
                "traceEvents": list(_events(timelines, title)),
            }
            write_whole(path, json.dumps(document, separators=(",", ":")).encode())
        else:
            from scanwave.experiments.plots.figures import save
            from scanwave.experiments.plots.timeline import timeline_figure

            save(timeline_figure(timelines, title), path)


def _events(timelines: Sequence[Timeline], title: str) -> Iterator[dict[str, Any]]:
    """A rank is a thread. Times are rounded to the nanosecond before they are subtracted, so that slices still nest."""
    flows: dict[Journey | None, int] = {}
    sent = {span.journey: round(span.start * 1e9) for spans, _ in timelines for span in spans if span.what == SEND}
    yield {"ph": "M", "pid": 1, "name": "process_name", "args": {"name": title}}
    for rank, timeline in enumerate(timelines):
        thread = {"pid": 1, "tid": rank + 1}
        yield {"ph": "M", **thread, "name": "thread_name", "args": {"name": f"rank {rank}"}}
        yield {"ph": "M", **thread, "name": "thread_sort_index", "args": {"sort_index": rank}}
        for span in sorted(timeline.spans, key=lambda span: (span.start, -span.end, span.what != PHASE)):
            start, end = round(span.start * 1e9), round(span.end * 1e9)
            event = {"ph": "X", **thread, "cat": span.what, "name": span.name, "ts": start / 1e3}
            event["dur"] = (end - start) / 1e3
            if span.what == WORK:
                event["args"] = {"units": span.amount}
            elif span.journey:
                if span.what == RECEIVE:  # a flow must end after it begins, so the wait is a slice of its own
                    if end > start:
                        yield {**event, "cat": "wait", "name": f"wait: {span.name}"}
                    # Real ranks' clocks differ a little, and Perfetto drops an arrow that ends first.
                    event |= {"ts": max(end, sent.get(span.journey, -1) + 1) / 1e3, "dur": 0}
                event["name"] = f"{span.what}: {span.name}"
                event["args"] = {"from": span.journey[0], "to": span.journey[1], "bytes": span.amount}
                event["bind_id"] = hex(flows.setdefault(span.journey, len(flows) + 1))
                event["flow_out" if span.what == SEND else "flow_in"] = True
            yield event

"""Tables that pandas or R saved with their index, in every reader of tables."""

import csv
import shutil
from pathlib import Path

import pandas as pd
import pytest

from scanwave.algorithms.clustering.quality import read_truth
from scanwave.experiments import load_runs
from scanwave.experiments.calibration.timings import read_timings
from scanwave.harness import InputError

RUNS = Path(__file__).parents[1] / "released/0.2/runs/runs.csv"


def as_r(table, separator=",", heading="", **options):
    """Rows count from 1, text is quoted and NA is not. `write.table` gives the rows' names no heading."""
    table = table.set_axis([str(k + 1) for k in range(len(table))]) if table.index.dtype == int else table
    options |= {"sep": separator, "na_rep": "NA", "quoting": csv.QUOTE_NONNUMERIC, "index_label": heading}
    return table.to_csv(**options).replace('"NA"', "NA")


SAVINGS = {
    "pandas": lambda table: table.to_csv(),
    "pandas, with tabs": lambda table: table.to_csv(sep="\t"),
    "pandas, after concat": lambda table: table.set_axis([0] * len(table)).to_csv(),
    "pandas, saved twice": lambda table: table.reset_index(names="Unnamed: 0").to_csv(),
    "pandas, with two levels": lambda table: table.set_index([table.index, table.index]).to_csv(),
    "pandas, with no label": lambda table: table.to_csv(index_label=False),
    "write.csv": as_r,
    "write.csv2": lambda table: as_r(table, ";", decimal=","),
    "write.table": lambda table: as_r(table, " ", False),
    "write.table, with commas": lambda table: as_r(table, ",", False),
    "write.table, with tabs and no quotes": lambda table: table.to_csv(sep="\t", index_label=False, na_rep="NA"),
}
TIMES = pd.DataFrame({"size": "2Kx2K", "ranks": [1, 2], "seconds": [0.1, 0.06], "phase": [None, "wavefront"]})


def times(path):
    return [(each.workload.cells, each.ranks, each.seconds, each.phase) for each in read_timings(path)]


@pytest.mark.parametrize("saving", SAVINGS)
def test_timings(saving, write, caplog):
    for table in (TIMES, TIMES[["ranks", "phase", "seconds", "size"]].assign(size=2000)):
        assert times(write("t.csv", SAVINGS[saving](table))) == [(4e6, 1, 0.1, None), (4e6, 2, 0.06, "wavefront")]
    assert caplog.messages == []


@pytest.mark.parametrize("saving", ["pandas", "write.csv", "write.table", "write.table, with commas"])
def test_timings_whose_rows_have_names(saving, write):
    named = SAVINGS[saving](TIMES.set_axis(["first", "second"]))
    assert times(write("named.csv", named)) == times(write("plain.csv", TIMES.to_csv(index=False)))


@pytest.mark.parametrize("rows", ["2000,1,7,9\n4000,2,4,1", '"2K",1,7,9\n"4K",2,4,1', "1,1,1,234.5\n2,2,1,001.5"])
def test_a_bare_comma_is_not_taken_for_a_row_number(rows, write):
    with pytest.raises(InputError, match="Is a number's comma bare"):
        read_timings(write("t.csv", f"size,ranks,seconds\n{rows}\n"))


@pytest.mark.parametrize(
    ("saving", "ids"),
    [*((saving, ["e1", "e2", "e3"]) for saving in SAVINGS), ("pandas", [*"201"]), ("write.table", [*"312"])],
)
def test_genes(saving, ids, write, caplog):
    path = write("t.csv", SAVINGS[saving](pd.DataFrame({"est": ids, "locus": ["a", "a", "b"]})))
    assert (read_truth(path, ids, ids), caplog.messages) == (dict(zip(ids, "aab", strict=True)), [])


@pytest.mark.parametrize("saving", ["pandas", "write.csv", "write.table"])
@pytest.mark.parametrize("ids", [["e1", "e2"], ["0", "1"]])
def test_an_index_that_holds_the_ids_is_kept(saving, ids, write):
    path = write("t.csv", SAVINGS[saving](pd.DataFrame({"gene": ["a", "b"]}, pd.Index(ids, dtype=object))))
    assert read_truth(path, ids, ids) == dict(zip(ids, "ab", strict=True))


@pytest.mark.parametrize("saving", SAVINGS)
def test_a_table_of_runs(saving, write, tmp_path):
    shutil.copy(RUNS, tmp_path)
    plain = load_runs(tmp_path)
    write("runs.csv", SAVINGS[saving](pd.read_csv(RUNS)))
    pd.testing.assert_frame_equal(load_runs(tmp_path), plain)


@pytest.mark.parametrize("heading", ["", "index,est,locus\n"])
def test_genes_after_an_index_with_a_name_or_no_heading_at_all(heading, write):
    ids = ["e1", "e2"]
    assert read_truth(write("t.csv", f"{heading}0,e1,a\n1,e2,a\n"), ids, ids) == {"e1": "a", "e2": "a"}


def test_an_index_of_numeric_ids_is_kept_before_several_columns(write):
    ids = ["7", "8", "9"]
    assert read_truth(write("t.csv", ",gene,note\n7,a,x\n8,a,y\n9,b,z\n"), ids, ids) == {"7": "a", "8": "a", "9": "b"}

"""Reading the outputs of IMB and OSU, and tables of their timings."""

import csv

import pytest

from scanwave.experiments import calibrate
from scanwave.experiments.mpi_benchmarks.outputs import read_output
from scanwave.experiments.mpi_benchmarks.tables import read_benchmarks
from scanwave.harness import InputError

IMB = """\
job 4711 starts on 2 nodes
# Benchmarking Allreduce
# #processes = 4
# ( 4 additional processes waiting in MPI_Barrier)
#-----------------
   #bytes #repetitions  t_min[usec]  t_max[usec]  t_avg[usec]
        8         1000         1.00         3.00         2.00
       64         1000         2.00         4.00         3.25
      512 time-out.; Time limit (secs_per_sample * msg_sizes_list_len) is over
     4096 out-of-mem.; needed X=   1.753 GB

# Benchmarking Bcast
# #processes = 8
   #bytes #repetitions  t_min[usec]  t_max[usec]  t_avg[usec]
        8         1000         9.00         9.00         9.00
# Benchmarking Barrier
# #processes = 8
 #repetitions  t_min[usec]  t_max[usec]  t_avg[usec]
         1000         5.00         5.50         5.25
# Benchmarking Uniband
# #processes = 8
   #bytes #repetitions   Mbytes/sec      Msg/sec
     1000         1000      2000.00      2000000
"""
OSU = """\
# OSU MPI Latency Test v7.1
# Size          Latency (us)
# Datatype: MPI_CHAR.
0                       {}
a warning from 3 ranks
1024                    2.50
real 0.55
2 runs are left
# OSU MPI Bandwidth Test v5.8
# Size      Bandwidth (MB/s)
4000                  500.00
# OSU MPI Barrier Latency Test v5.8
# Avg Latency(us)
          7.50
"""
TIMES = {
    ("allreduce", 8, 1, 4): 2e-6,
    ("allreduce", 64, 1, 4): 3.25e-6,
    ("barrier", 0, 2, 8): 7.5e-6,
    ("mbw_mr", 1000, 2, 8): 2e-6,
    ("pingpong", 0, 2, 2): 1.25e-6,
    ("pingpong", 1024, 2, 2): 2.5e-6,
    ("bandwidth", 4000, 2, 2): 8e-6,
}
SAVED = {
    "as printed": str.encode,
    "windows": lambda text: text.replace("\n", "\r\n").encode("utf-16"),
    "tabs": lambda text: "\n".join("\t".join(line.split()) for line in text.split("\n")).encode(),
    "commas": lambda text: "\n".join(",".join(line.split()) + ",," for line in text.split("\n")).encode(),
    "german": lambda text: "\n".join(";".join(line.split()) for line in text.split("\n")).replace(".", ",").encode(),
    "decimal commas": lambda text: text.replace(".", ",").encode(),
    "coloured": lambda text: "".join(f"\x1b[1;32m{line}\x1b[0m\n" for line in text.split("\n")).encode(),
    "labelled": lambda text: "".join(f" 0: {line}\n" for line in text.split("\n")).encode(),
}


@pytest.mark.parametrize("saved", SAVED)
def test_outputs_give_the_median_of_their_repeats_however_they_were_saved(write, saved, caplog):
    write("imb.txt", SAVED[saved](IMB))
    write("osu.txt", SAVED[saved]("".join(map(OSU.format, ("1.00", "1.25", "90.00")))))
    timings = read_benchmarks([write("runs.csv", "file,nodes,ranks\nimb.txt,2,8\nosu.txt,2,8\n")])
    assert timings == pytest.approx(TIMES)
    assert "Bcast (line 12)" in caplog.text


def test_a_table_is_read_as_a_spreadsheet_saves_it(write):
    table = "Our cluster;;;;\nBenchmark;Bytes;Nodes;Ranks;Seconds\nAllReduce;1.024;2;8;3,25E-06\nBarrier;;2;8;0,5\n"
    assert read_benchmarks([write("t.csv", table)]) == {("allreduce", 1024, 2, 8): 3.25e-6, ("barrier", 0, 2, 8): 0.5}


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (IMB.replace("3.25", "3.2x"), "line 8: expected a row of 5 numbers"),
        (IMB.replace("       64 ", "       6O "), "line 8: expected a row of 5 numbers"),
        (IMB.replace("3.00         2.00", "3.00"), "line 7: expected a row of 5 numbers"),
        (IMB.replace("2.00\n", "-2.00\n", 1), "line 7: expected a row of 5 numbers"),
        (IMB.replace("       64 ", "        4 "), "line 8: the sizes go from 8 to 4"),
        (IMB[: IMB.index("3.25") + 3], "line 8: the file is cut short"),
        (IMB.replace("= 4", "= 16"), "line 7: this table is of 16 ranks, but the job is said to have 8"),
        (IMB.replace("#bytes #repetitions", "#", 1), "line 7: this row has no heading"),
        (IMB[: IMB.index("        8  ")], "line 2: its table has no timings"),
        (IMB.replace("Bcast", "Bcast srun: a warning"), "line 14: a new table starts here, but the title"),
        (OSU.format(1).replace("# OSU MPI Bandwidth", "# OS"), "line 10: a new table starts here"),
        (OSU.format(""), "line 4: expected a row of 2 numbers"),
        ("# OSU MPI Gather Latency Test\n1 2.0\n", "line 1: .* but only Gather Latency"),
        ("Segmentation fault\n", "line 1: this is not the output of IMB or OSU"),
    ],
)
def test_a_damaged_or_unknown_output_is_named_with_its_line(write, text, message):
    write("out.txt", text)
    with pytest.raises(InputError, match=f"out.txt, {message}"):
        calibrate(timings=write("runs.csv", "file,nodes,ranks\nout.txt,2,8\n"))


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ("allreduce,8,3,8,1e-6", "line 2: 8 ranks can't fill 3 nodes evenly"),
        ("allreduce,8,2,8,0", "line 2: seconds must be above zero"),
        ("allreduce,,2,8,1e-6", "line 2: bytes is missing"),
        ("allreduse,8,2,8,1e-6", "line 2: the benchmark 'allreduse' is not one of"),
        ("allreduce,0,2,8,1e-6", "it has no timing of a message"),
    ],
)
def test_a_bad_row_is_named(write, row, message):
    with pytest.raises(InputError, match=f"t.csv.*{message}"):
        calibrate(timings=write("t.csv", f"benchmark,bytes,nodes,ranks,seconds\n{row}\n"))


def test_an_output_that_is_given_in_place_of_the_list_says_what_to_do(write):
    with pytest.raises(InputError, match="list it in a table with the columns file,nodes,ranks"):
        calibrate(timings=write("imb.txt", IMB))


@pytest.mark.parametrize(
    ("name", "system", "nodes", "ranks"),
    [
        ("imb_allgather_32_nodes", "athena", 32, 896),
        ("imb_allreduce_4_nodes", "archer2", 4, 512),
        ("imb_alltoall_128_nodes", "archer2", 128, 16384),
        ("imb_pingpong_2_nodes", "archer2", 2, 2),
        ("imb_sendrecv_2_nodes", "athena", 2, 56),
        ("osu_alltoall_2_nodes_64_ranks", "alaska-ib-ompi", 2, 64),
        ("osu_bw", "alaska-ib-ompi", 2, 2),
        ("osu_mbw_mr", "alaska-ib-ompi", 2, 64),
        ("osu_job_log_4_nodes_4_ranks", "lassen", 4, 4),
        ("imb_uniband_many_tables", "alaska-ib-ompi", 2, 64),
    ],
)
def test_real_outputs_agree_with_the_tables_that_others_made_of_them(clusters, write, name, system, nodes, ranks):
    with (clusters / f"{system}.csv").open() as file:
        theirs = {(row[0], *map(int, row[1:4])): float(row[4]) for row in list(csv.reader(file))[1:]}
    path = clusters / "outputs" / f"{name}.txt"
    ours = read_benchmarks([write("runs.csv", f"file,nodes,ranks\n{path},{nodes},{ranks}\n")])
    ratios = sorted(time / theirs[case] for case, time in ours.items() if case in theirs)
    assert len(read_output(path, nodes, ranks)) >= len(ratios) >= 16
    assert ratios[len(ratios) // 2] == pytest.approx(1, rel=0.05)

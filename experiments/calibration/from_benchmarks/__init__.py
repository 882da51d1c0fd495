"""Finding a cluster's links and collectives from the timings of benchmarks."""

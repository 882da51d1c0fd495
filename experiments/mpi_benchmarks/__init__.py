"""The benchmarks of IMB and OSU: as programs on `Comm`, and as the timings that users have of them."""

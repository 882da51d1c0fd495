"""Our predictions of real clusters, fitted on four nodes and judged on their published timings of 16 or more."""

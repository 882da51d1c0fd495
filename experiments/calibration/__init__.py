"""Learning a machine file: by measuring this machine, or by fitting timings that were made elsewhere."""

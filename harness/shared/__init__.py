"""Shared memory after JIAJIA: home-based, multiple-writer, write-invalidate, with scope consistency."""

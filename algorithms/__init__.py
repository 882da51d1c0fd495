"""Algorithms written against `Comm`, with their inputs and results."""

from scanwave.algorithms.alignment.result import Alignment, Block
from scanwave.algorithms.clustering.result import Adapter, Clustering, Overlap
from scanwave.algorithms.sequences.reading import read_sequence
from scanwave.algorithms.sequences.record import Record

__all__ = ["Adapter", "Alignment", "Block", "Clustering", "Overlap", "Record", "read_sequence"]

"""Exact pairwise alignment. `kernels` computes parts of the table, and `schemes` spreads them over ranks."""

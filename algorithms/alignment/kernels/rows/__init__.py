"""The row kernel: one rank's stripe of one row, in the two passes that a parallel prefix needs.

`stripe.py` says what a lane holds, `rules.py` finds the narrowest lanes that can, and `advance.py` computes a row.
"""

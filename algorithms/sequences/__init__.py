"""Sequences: reading them, telling DNA from protein, and making them up."""

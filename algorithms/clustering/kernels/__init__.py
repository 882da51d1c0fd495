"""The compiled loops of clustering. They know nothing of ranks."""

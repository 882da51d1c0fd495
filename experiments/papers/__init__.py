"""The papers' tables, and how well presets that are fitted to their small rank counts predict the large ones."""

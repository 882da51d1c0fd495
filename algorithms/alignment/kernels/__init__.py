"""The compiled code. Nothing here knows of ranks."""

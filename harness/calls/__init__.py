"""The calls of `Comm` that communicate, written once on an `Endpoint`."""

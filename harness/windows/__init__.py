"""One-sided communication: memory that other ranks read and write, by requests to its owner's handler."""

"""An MPI library's own collectives, as a model times them: by their messages, which carry a size and no data."""

"""A rank is a process: what a real one has to itself, ranks that share our process have too."""

"""A study's runs as figures, and as one page that holds them with the tables."""

"""asktell against its peers, on the same problems and seeds: `python -m benchmarks.compare --help`."""

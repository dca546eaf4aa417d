"""Each published method beside its source's figures: `python -m benchmarks.methods TABLE`."""

"""Everything that the docs measure. `python -m benchmarks --help` lists it."""

"""One robot's time and memory, beside other implementations: `python -m benchmarks speed`."""

"""`python -m benchmarks.network [NAME ...]`: measure, and rewrite the tables in docs/network.md."""

from benchmarks.network import hosts, simulated
from benchmarks.pages import run_named

if __name__ == "__main__":
    run_named(
        __doc__, [simulated.traffic, simulated.averaging, simulated.memory, simulated.flood, hosts.hosts]
    )

"""The experiments of docs/results.md and docs/network.md."""

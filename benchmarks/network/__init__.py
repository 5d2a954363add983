"""The figures of docs/network.md."""

"""The experiments of docs/results.md and docs/paper.md."""

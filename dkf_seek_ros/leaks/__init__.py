"""From the fleet's lasting evidence to leaks: where each is, what it emits, and what ground is clear."""

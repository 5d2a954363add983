"""The ground: its cells, the ways across it, and how air moves over it."""

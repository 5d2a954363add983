"""The search area: its grid, the routes across it, and the flow of air and gas over it."""

"""Goal selection: the search policies, and the arbiter whose behaviours may override them."""

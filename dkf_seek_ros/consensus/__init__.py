"""How robots share evidence, as state machines with no I/O."""

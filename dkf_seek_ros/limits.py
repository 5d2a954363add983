"""The most that any input may ask for. docs/files.md lists these for users."""

MAX_CELLS = 4_000_000
MAX_FRAMES = 1_000_000
MAX_FIELD_VALUES = 500_000_000  # frames × cells
MAX_ROBOTS = 250
MAX_STEPS = 10_000_000
MAX_NAME_LENGTH = 32

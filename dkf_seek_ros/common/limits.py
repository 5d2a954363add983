"""Upper limits on the size of any input. docs/files.md lists them for users."""

MAX_CELLS = 4_000_000
MAX_FRAMES = 1_000_000
MAX_FIELD_VALUES = 500_000_000  # frames × cells
MAX_ROBOTS = 250
MAX_STEPS = 10_000_000
MAX_NAME_LENGTH = 32

MAX_YAML_BYTES = 4_000_000
MAX_YAML_DEPTH = 32
MAX_YAML_VALUES = 250_000  # with every alias written out
MAX_ZONES_BYTES = 4_000_000
MAX_CSV_BYTES = 200_000_000
MAX_UNPACKED_BYTES = 200_000_000  # of one message or chunk of a bag
MAX_UNPACKED_BAG_BYTES = 1_000_000_000  # of a .zstd file, unless that is within MAX_PACKING
MAX_PACKING = 100  # times its own size
MAX_LOG_FILES = 10_000
MAX_CSV_ENTRIES = 20_000_000  # rows × columns
MAX_LOADED_BYTES = 2_000_000_000  # of frames that cannot stay on disk
MAX_MAP_PIXELS = 64_000_000
MAX_SUBSTEPS = 10_000  # of the transport, in one step
MAX_CORRELATION_CELLS = 200  # beyond this the prior's precision is too near to singular

"""How much a history may hold. Ten million cells are about as many as a Raspberry Pi's memory takes."""

MAX_BYTES = 256 * 2**20  # of all files together, unpacked; also of what is held in memory at once
MAX_NARROWED_BYTES = 2 * 2**30  # the same with --since, --until or --only: such files only stream past
MAX_FILES = 10_000
MAX_NESTING = 4  # archives within archives
MAX_MOTES = 10_000
MAX_LINE_CHARS = 2**20  # room for a header of MAX_MOTES long names
MAX_FILE_CELLS = 10_000_000  # readings that are kept, in all files together
MAX_GRID_CELLS = 20_000_000  # rows times motes; more than in the files, since a long file omits empty cells
MAX_STRAY_CELLS = 1_000_000  # of a grid that is mostly the way to a few far-off dates
MIN_STEP_S = 1e-4  # a Unix time in a double is good to a quarter of a microsecond

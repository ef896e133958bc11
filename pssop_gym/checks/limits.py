"""Sizes past which input is refused at once."""

MAX_OPERATIONS = 200_000
MAX_MACHINES = 10_000
MAX_OPTIONS = 2_000_000  # pairs of an operation and an eligible machine
MAX_NAME = 2_000  # characters
MAX_TIME = 1e12  # a duration or a window bound
MAX_WEIGHT = 1e9
MAX_VARIABLES = MAX_CONSTRAINTS = 10_000  # of a problem that is no shop
MAX_OBJECTIVES = 10
MAX_POPULATION = 10_000
MAX_KEYS = 20_000_000  # population times operations
MAX_EVALUATIONS = 10**15
MAX_ACTIONS = 1_000
MAX_FILE_BYTES = 64 * 2**20
MAX_UNPACKED_BYTES = 256 * 2**20
MAX_NESTING = 32
MAX_LINKS = 1_000_000  # pairs of a job and one that it comes after
MAX_CHANGEOVERS = 2_000_000  # pairs of families, over all machines
MAX_PERIODS = 100_000  # closed periods or shifts of one machine
MAX_ALL_PERIODS = 2_000_000  # over all machines
MAX_HORIZON = 1e15  # the length of the longest schedule, for a shop with rules

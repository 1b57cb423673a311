"""The limits on a parameter file, all set well above real use."""

# These keep parsing short. Any valid job, once resolved, fits the TOML limits, and an
# extension whose history would not is refused.
MAX_TOML_BYTES = 4 * 2**20
MAX_LISTED_VALUES = 10**5  # in one list; a range is not a list
MAX_TOML_ITEMS = MAX_LISTED_VALUES + 3 * 10**4  # lines, and likewise commas
MAX_TOML_KEYS = 3000
MAX_YAML_BYTES = 2**17  # the YAML parser is some twenty times slower
MAX_YAML_VALUES = 10**4  # an alias counts as all that it stands for
MAX_NESTING = 8
MAX_NUMBER_CHARACTERS = 400
MAX_LITERAL_RING = 10**6
MAX_NAMED_CELLS = 500  # in lattice.hop_factors; each is a key
MAX_SWEPT_CELLS = 8
MAX_TABLE_LINES, MAX_TABLE_FIELDS = 250_000, 10**6  # in a file of hop factors

MAX_POINTS = 10**6
MAX_LENGTH = 10**8
MAX_THEORY_LENGTH = 10**9
MAX_REPLICAS = 10**7
MAX_SAMPLES = 10**8
MAX_LISTED_TIMES = 10**4  # in sample_times, and in lags
MAX_DETECTORS = 1000
MAX_SEED = 2**63 - 1
MIN_PRECISION, MAX_PRECISION = 1e-8, 0.5
MAX_EXTENSIONS = 40
MAX_SHARDS = 10**6

# These keep products of rates within a double, and counts of events within 64 bits.
MIN_RATE, MAX_RATE = 1e-100, 1e12
MIN_HOP_FACTOR, MAX_HOP_FACTOR = 1e-12, 1e6
MIN_TIME, MAX_TIME = 1e-12, 1e17
MAX_EVENTS = 1e17  # largest rate × length × (burn_in + time) × replicas

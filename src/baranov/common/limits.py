"""The largest input that is accepted. Each is far above real use, and is checked before any work that it would cost."""

MAX_BYTES = 100_000_000  # of a data file, and of a workbook once unpacked
MAX_SETTINGS_BYTES = 1_000_000
MAX_ROWS = 1_000_000  # of a table in long form
MAX_COLUMNS = 20_000
MAX_CELLS = 10_000_000

MAX_YEARS = 2000
MAX_YEARS_AT_AGE = 500  # from the first to the last of a year-by-age matrix
MAX_CASA_STEPS = 200
MAX_AGES = 500  # ages run from 0 to one less
MAX_BINS = 500  # of a composition, or of a CASA file
MAX_MODEL_BINS = 200  # of the length model
MAX_LABELS = 5000  # the different years, lengths or names in one table
MAX_SERIES = 100  # fleets, indices and surveys, each
MAX_SCENARIOS = 1000
MAX_DRAWS = 4_000_000  # over all chains
MAX_CATEGORIES = 100  # of the age model
MAX_SEASONS = 52
MAX_MODEL_CELLS = 2_000_000  # years by seasons by categories by ages
MAX_INCLUDES = 200  # files in one imported model

"""What the reader refuses to go beyond. Each is far above anything the Maine market sends."""

MAX_FILE_BYTES = 256 * 1024 * 1024
MAX_SET_CHARACTERS = 16 * 1024 * 1024
MAX_SET_SEGMENTS = 999_999  # the highest position that a 997 can name
MAX_SEGMENT_CHARACTERS = 16 * 1024
MAX_ENVELOPES = 400_000  # sets and envelope segments in one file; the 997 for that many is still one set
MAX_FINDINGS = (
    1_000  # errors in one file, and as many warnings; further faulty sets are refused without detail
)
MAX_ENVELOPE_FAULTS = 10_000  # errors outside the sets of one file
MAX_SET_FINDINGS = 50
MAX_WALKED_SEGMENTS = 100_000  # of one file's faulty sets; after that, one fault of order is found in each

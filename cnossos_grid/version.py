"""The release, for the package's metadata and for the files that it writes."""

VERSION = "0.2.0"
PROGRAM = "cnossos-grid"
EVENTS_VERSION = 1  # of what `--events` prints

"""Speed, memory and error, measured. Run `python -m benchmarks --help`."""

"""What every layer stands on: errors, limits, files, notices, the version, and the look of figures."""

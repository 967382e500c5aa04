"""The problem and its answer as flat arrays, with no I/O. Rates are bit/s, times seconds."""

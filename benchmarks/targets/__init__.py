"""`make bench`: every speed target, each measured beside its peer in one run.

The process that conducts the run imports nothing heavy. Linux counts a parent's memory in the peak
of its children, and OR-Tools cannot share a process with highspy.
"""

"""Stand-ins for numpy's and Python's random numbers, with which ordinary code is enumerated."""

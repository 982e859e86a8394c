"""A sampler's step: its random choices, enumerated into a matrix or run into a path."""

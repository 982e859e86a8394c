"""Errors planted in the library one at a time, to measure what finds them."""

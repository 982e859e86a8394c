"""Turns one turn of a user's loop into a step, for `from_loop`."""

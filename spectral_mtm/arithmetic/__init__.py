"""Floats, rationals and symbols behind one interface, `Numbers`."""

"""Floats, rationals and symbols behind one interface, and weights as users give them."""

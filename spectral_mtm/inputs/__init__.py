"""Weights, states and tables as users give them, turned once into checked values."""

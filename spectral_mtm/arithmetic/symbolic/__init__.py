"""Symbolic numbers. Imports run from symbols to conditions, field, positivity and ratio."""

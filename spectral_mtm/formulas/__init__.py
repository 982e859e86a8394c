"""Closed forms and quadratures for transition matrices, as functions of checked arrays."""

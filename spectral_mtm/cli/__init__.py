"""The spectral-mtm command."""

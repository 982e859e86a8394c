"""Theorems as checks, and the cross-check against simulation."""

"""Enumerates a step whose tree of outcomes is infinite or very large, by merging equal subtrees."""

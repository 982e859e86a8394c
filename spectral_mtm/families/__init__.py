"""Models that several samplers share."""

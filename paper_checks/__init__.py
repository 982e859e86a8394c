"""One script for each claim and figure of Yang and Liu, *Convergence Rate of Multiple-Try
Metropolis Independent Sampler*.

Run all with ``python -m paper_checks``, or one with ``python -m paper_checks.theorem_1``.
"""

"""Sweeps, locking, verification and the probe (EPS)."""

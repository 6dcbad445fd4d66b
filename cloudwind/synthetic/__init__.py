"""Seeded, physically plausible raw archives with a known truth, in the real formats."""

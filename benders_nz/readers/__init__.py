"""Readers of the two-stage problems that users already have."""

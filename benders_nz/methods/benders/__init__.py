"""Benders decomposition. What is in `master` and `checkpoint` runs on the first rank, and the rest on every rank."""

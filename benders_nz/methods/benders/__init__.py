"""Benders decomposition. What is in `master` and `checkpoint` runs on the first rank, and the rest on every rank.

A mechanism that only speeds it up is kept if some problem that `auto` sends here takes a third longer without it.
"""

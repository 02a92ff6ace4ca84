"""Summaries and tables; saving and loading them."""

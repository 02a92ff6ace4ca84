"""A study's tables, read from its solution."""

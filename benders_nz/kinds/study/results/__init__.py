"""A study's summary and tables, read from its solution."""

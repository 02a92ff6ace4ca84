"""A study file and its tables, read into a checked and frozen Study."""

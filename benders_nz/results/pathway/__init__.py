"""The tables and the summary of a pathway."""

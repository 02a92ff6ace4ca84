"""The results of a sweep, in memory and in a folder."""

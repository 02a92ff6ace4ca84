"""A study of a power system, for one year or on a tree of futures."""

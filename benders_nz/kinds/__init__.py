"""A folder for each kind of input. Each gives a `Source`."""

"""A solve's state on disk, so that another run can go on from it."""

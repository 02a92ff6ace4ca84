"""Making the tables of a study from what planners have: time series, records and other tables."""

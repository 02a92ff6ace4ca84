"""Model P of Ferris and Philpott, written once in Pyomo."""

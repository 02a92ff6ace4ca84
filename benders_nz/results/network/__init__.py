"""The result of PyPSA networks."""

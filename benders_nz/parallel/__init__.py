"""The ranks that share a solve, and the signals that stop them."""

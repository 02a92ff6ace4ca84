"""How a network's results are shown."""

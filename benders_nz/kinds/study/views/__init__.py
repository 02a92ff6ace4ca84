"""How a study's results are shown."""

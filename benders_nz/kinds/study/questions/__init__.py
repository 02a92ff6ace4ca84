"""What a study adds to `evaluate`, `assess` and `ranges`."""

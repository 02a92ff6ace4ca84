"""What runs on every rank: its own scenarios, solved at the trial points that the first rank sends."""

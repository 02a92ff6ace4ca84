"""What runs on the first rank alone: the loop, and all that chooses the next trial point."""

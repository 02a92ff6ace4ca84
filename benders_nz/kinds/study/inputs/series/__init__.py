"""Time series as their publishers give them, read into whole years of equal steps."""

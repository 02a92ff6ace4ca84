"""Questions about a pathway that take several solves."""

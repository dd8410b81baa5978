"""The master problem, and the searches for its next point."""

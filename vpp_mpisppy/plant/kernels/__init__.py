"""The second stage for many scenarios at once: compiled where it can be, and by linear programs elsewhere."""

"""Plans past weeks from what was known then, and settles them on what came."""

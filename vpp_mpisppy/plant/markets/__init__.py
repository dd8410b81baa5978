"""Trading: the pool, the grid connection, forward contracts and reserve."""

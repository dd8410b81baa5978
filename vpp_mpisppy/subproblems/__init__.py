"""The second stage: what the L-shaped method asks of it, and how any linear model answers."""

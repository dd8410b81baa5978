"""The L-shaped method for two-stage models under a risk measure."""

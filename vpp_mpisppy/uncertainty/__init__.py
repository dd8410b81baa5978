"""Models of price and wind, and the scenarios drawn from them."""

"""An interior-point method for many linear programs that share one matrix."""

"""Renders a result as the summary that a command prints, and as report.html."""

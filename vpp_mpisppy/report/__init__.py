"""What a run leaves behind: results.json, CSV files and the HTML page."""

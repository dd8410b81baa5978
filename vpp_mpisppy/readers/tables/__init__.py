"""From any file to named columns, and the numbers, dates and units that their cells spell."""

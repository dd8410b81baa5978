"""The sections of report.html, each made from results.json."""

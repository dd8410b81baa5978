"""The commands: options, progress, summaries and exit codes."""

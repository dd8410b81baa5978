"""From a table's stamps to instants: its time columns, its clock and its periods."""

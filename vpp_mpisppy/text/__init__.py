"""Numbers, names and tables as text, for the report and for the assets that describe their own plans."""

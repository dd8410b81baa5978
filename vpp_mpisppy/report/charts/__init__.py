"""Charts as inline SVG. A plotting library would take longer to import than a small solve takes."""

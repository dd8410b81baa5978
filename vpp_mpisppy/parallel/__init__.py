"""The one place that talks to MPI. Importing it starts nothing and loads no slow library."""

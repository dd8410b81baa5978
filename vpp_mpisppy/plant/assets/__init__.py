"""The kinds of asset that come with the package, one module each."""

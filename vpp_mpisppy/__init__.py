"""Plan a virtual power plant's week under risk, with confidence bounds."""

__version__ = "0.1.0"

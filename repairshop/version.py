"""The version of the package, which result files record."""

__version__ = "0.2.0"

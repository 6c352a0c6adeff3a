"""The distribution of a time that a chain spends somewhere."""

"""The user's own rules: `parts` as they are written, and `book` as the engines read them."""

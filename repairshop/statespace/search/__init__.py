"""What the search for states needs: keys to know them by, a look ahead, and when to give up."""

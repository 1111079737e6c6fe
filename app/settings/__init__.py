"""What a tab shows, and the links that hold it."""

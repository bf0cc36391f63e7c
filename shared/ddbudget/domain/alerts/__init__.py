"""What is news, and what has been said already."""

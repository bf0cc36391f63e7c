"""A budget as people write it, and what it comes to for one period."""

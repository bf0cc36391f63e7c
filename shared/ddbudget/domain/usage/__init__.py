"""Snapshots made into each scope's dated usage, and where that usage will end the month."""

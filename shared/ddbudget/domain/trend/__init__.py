"""One series of daily rates, made into a level, a range and jumps. Start at timeline.py."""

"""Where the month will end: usage, its price, and what drives a rise."""

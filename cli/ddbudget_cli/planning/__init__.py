"""Drafting a first set of budgets, and bringing a stack in line with a file."""

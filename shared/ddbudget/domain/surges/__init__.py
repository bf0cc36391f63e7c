"""Runaway usage, seen within hours in the estimated usage metrics: its size, price and owner."""

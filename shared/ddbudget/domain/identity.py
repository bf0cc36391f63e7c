"""Ids that are the same on every run. They are stored, so the way to make them never changes."""

import hashlib


def stable_id(*parts: object) -> str:
    """A short, stable identity for plain values."""
    return hashlib.sha256(ascii(parts).encode()).hexdigest()[:32]

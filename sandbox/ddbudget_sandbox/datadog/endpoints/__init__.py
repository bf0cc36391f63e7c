"""Datadog's endpoints: each is a function from a call to the body of its reply."""

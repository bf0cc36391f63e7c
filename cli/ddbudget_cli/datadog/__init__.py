"""Requests to Datadog that only the command line makes."""

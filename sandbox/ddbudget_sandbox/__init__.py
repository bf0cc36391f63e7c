"""Stand-ins for Datadog, AWS and Slack, and the demo's story."""

"""A Slack on loopback, which keeps what it is sent and refuses what Slack would."""

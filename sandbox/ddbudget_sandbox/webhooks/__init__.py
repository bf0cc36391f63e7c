"""Stand-ins for Teams and for a webhook of the user's own, and the server that Slack's shares."""

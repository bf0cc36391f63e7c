"""Where a command's figures come from: Datadog, or a deployed stack."""

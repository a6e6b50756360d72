"""What the gateway calls: the store, the way out to other servers, their clients, and telemetry."""

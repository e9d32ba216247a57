"""What goes over the wire: events, policies, statuses, verdicts and dead letters."""

"""Read what earlier releases saved."""

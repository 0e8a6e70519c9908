"""The typed events that the services pass, the topics that carry them, and the rule that merges an hour."""

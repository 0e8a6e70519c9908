"""From a history to a bundle, and whether that bundle should replace the one that serves."""

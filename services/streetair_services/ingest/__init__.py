"""What the three ingest services and capture share: playing a folder, and polling live sources."""

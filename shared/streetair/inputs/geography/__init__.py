"""Reads streets, buildings, open spaces, traffic volumes and points."""

"""Reads streets, buildings, open spaces and traffic volumes."""

"""An evaluation as tables, files and a page."""

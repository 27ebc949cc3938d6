"""Results and their JSON and CSV forms."""

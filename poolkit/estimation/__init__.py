"""What results say about a population."""

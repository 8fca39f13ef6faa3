"""Plans, runs and calls as words, pages and files."""

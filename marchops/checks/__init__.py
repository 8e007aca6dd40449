"""What is said about a survey before a run, and after one that failed."""

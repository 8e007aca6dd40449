"""What is said about a survey before a run, and after one that failed.

Each ``about_`` function gives the text of the warnings that its subject calls for.
"""

"""Positions from other files, for traces whose headers hold only record and channel numbers."""

"""The schemes that solve all of their equations at once, with no series."""

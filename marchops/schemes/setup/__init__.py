"""Before a run: from a survey and a direct arrival to the settings, f0 and the windows."""

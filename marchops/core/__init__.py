"""What every part needs: errors, progress, memory, safe files, stores and checkpoints."""

"""Running a recurrence with a product: its steps, history, memory and checkpoints."""

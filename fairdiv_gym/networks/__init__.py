"""Our networks: their shape, their compiled forward pass, and their checkpoint files. No torch is needed."""

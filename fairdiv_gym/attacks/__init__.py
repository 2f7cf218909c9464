"""Bad inputs for allocators, found with no torch."""

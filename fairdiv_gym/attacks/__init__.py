"""Bad inputs for allocators: `stress`, its ensemble, and every method that needs no torch."""

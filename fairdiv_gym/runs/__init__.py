"""Long work that is stored as it goes, and can be resumed."""

"""`train`: one learner, its games, and the closing table."""

"""From a study's games to statistics, tables, figures and pages. Nothing here plays or stores a game."""

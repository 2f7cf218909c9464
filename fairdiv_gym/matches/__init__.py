"""From a spec to played games: users' code, the players' contract, `play`, saved games and workers."""

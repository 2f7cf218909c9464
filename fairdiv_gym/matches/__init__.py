"""From a spec to played games: specs, `play`, `Game`, the players' contract and workers."""

site_name: fairdiv-gym
site_description: Online fair division as a game.
use_directory_urls: false  # so that the site also opens as plain files
theme:
  name: readthedocs
  highlightjs: false  # it would load from the network
extra_css: [style.css]
extra_javascript: [search/main.js, search.js]  # ours changes the theme's, and so comes second
plugins: [{search: {separator: '[^\w]+'}}]
markdown_extensions: [tables, fenced_code, {toc: {permalink: true}}]
validation: {anchors: warn, omitted_files: warn, unrecognized_links: warn}
nav:
  - Start:
      - index.md
      - Install: install.md
      - Tutorial: tutorial.md
      - Concepts: concepts.md
  - Train:
      - With one command: training.md
      - In the environments: environments.md
      - Against attacks: sparring.md
      - What PPO reaches: baselines.md
  - Stress-test:
      - Audit a rule: audit.md
      - Search for attacks: stress-testing.md
      - Choose a threat model: threat-models.md
      - Guard a rule: guard.md
  - Benchmark:
      - Studies and the leaderboard: benchmarking.md
      - Measures and curves: measures.md
  - Bring your own:
      - Player: own-players.md
      - Data: tables.md
      - Live game: live-games.md
      - A rule for a real service: steady.md
  - Vary the game:
      - Terms: terms.md
      - Entitlements: entitlements.md
      - Chores: chores.md
      - Eligibility and discarding: eligibility.md
      - Partial information: information.md
      - Advice: advice.md
  - Exact answers:
      - Small games: small-games.md
      - Gallery: gallery.md
      - Long games: ground-truth.md
      - The market: market.md
      - The paper, reproduced: reproduced.md
  - Reference:
      - Players and metrics: players.md
      - API: api.md
      - Files and limits: formats.md
      - Performance: performance.md
      - Architecture: architecture.md

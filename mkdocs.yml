site_name: fairdiv-gym
site_description: Online fair division as a game.
use_directory_urls: false  # so that the site also opens as plain files
theme:
  name: readthedocs
  highlightjs: false  # it would load from the network
extra_css: [style.css]
markdown_extensions: [tables, fenced_code, {toc: {permalink: true}}]
validation: {anchors: warn, omitted_files: warn, unrecognized_links: warn}
nav:
  - Start:
      - index.md
      - Tutorial: tutorial.md
      - Concepts: concepts.md
  - Tasks:
      - Write a player: own-players.md
      - Use your own data: tables.md
      - Benchmark: benchmarking.md
      - Measure: measures.md
      - Set the terms: terms.md
      - Weigh the agents: entitlements.md
      - Divide chores: chores.md
      - Exclude and discard: eligibility.md
      - Hide the values: information.md
      - Give advice: advice.md
      - Audit a rule: audit.md
      - Stress-test: stress-testing.md
      - Choose a threat model: threat-models.md
      - Guard: guard.md
      - Be fair at any time: steady.md
      - Train: training.md
      - Use the environments: environments.md
      - Spar: sparring.md
      - Compare with PPO: baselines.md
      - Allocate live: live-games.md
  - Theory:
      - The market: market.md
      - Ground truth: ground-truth.md
      - Small games: small-games.md
      - Gallery: gallery.md
      - The paper, reproduced: reproduced.md
  - Reference:
      - Players and metrics: players.md
      - API: api.md
      - Files and limits: formats.md
      - Performance: performance.md
      - Architecture: architecture.md

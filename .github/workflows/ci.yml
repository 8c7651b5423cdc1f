# This workflow passes actionlint, but has not yet been run on GitHub.
name: CI

on:
  push:
    branches: [main]
  pull_request:
  workflow_dispatch:

permissions:
  contents: read

jobs:
  checks:
    name: Demo, lint, tests and docs
    runs-on: ubuntu-24.04
    timeout-minutes: 60
    steps:
      - uses: actions/checkout@v6
      - uses: actions/setup-python@v6
        with:
          # Craterstats needs 3.12. The last one listed is the default, and runs rimfinder.
          python-version: |
            3.12
            3.11
      - run: make check
      - run: make demo
      - name: make lint, make test and make docs
        run: .ci/run
      - uses: actions/upload-artifact@v7
        with:
          name: site
          path: build/site

  real-data:
    name: The README's commands on real data
    # These download from public archives, so they run only when someone asks.
    if: github.event_name == 'workflow_dispatch'
    runs-on: ubuntu-24.04
    timeout-minutes: 90
    steps:
      - uses: actions/checkout@v6
      - uses: actions/setup-python@v6
        with:
          python-version: "3.11"
      - run: make install
      - name: Survey a DEM
        run: |
          source .venv/bin/activate
          python download_data.py moon-small moon-catalogues
          python find_craters.py data/ldem_16.img --region 0 60 -60 0 --out outputs/moon
          python score_catalogue.py outputs/moon/craters.csv
      - name: Reproduce the paper
        run: |
          source .venv/bin/activate
          python download_data.py moon-gld100 moon-catalogues
          python reproduce_paper.py table1 --quick --out outputs/paper

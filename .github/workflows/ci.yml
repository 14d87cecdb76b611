name: CI

on:
  push:
    branches: [main]
  pull_request:

permissions:
  contents: read

concurrency:
  group: ${{ github.workflow }}-${{ github.ref }}
  cancel-in-progress: true

jobs:
  ci:
    runs-on: ubuntu-latest
    timeout-minutes: 45
    strategy:
      fail-fast: false
      matrix:
        python: ["3.11", "3.13"]
    steps:
      - uses: actions/checkout@v5
        with:
          fetch-depth: 0
      - uses: actions/setup-python@v6
        with:
          python-version: ${{ matrix.python }}
          cache: pip
          cache-dependency-path: pyproject.toml
      # .ci/run installs these only as root, and their tests skip without them.
      - run: >-
          sudo apt-get update -qq &&
          sudo apt-get install -y -qq --no-install-recommends
          nauty texlive-latex-base texlive-latex-recommended
      - run: .ci/run
        env:
          PYTHON: python

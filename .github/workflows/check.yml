name: Check

on:
  push:
    branches: [main]
  pull_request:
  workflow_call:

permissions:
  contents: read

jobs:
  linux:
    runs-on: ubuntu-latest
    # The tests of the window are written against Debian 13's Blender.
    container:
      image: python:3.11-trixie
      options: --init
    timeout-minutes: 90
    env:
      PIP_NO_CACHE_DIR: "1"
    steps:
      - uses: actions/checkout@v4
      - name: Add the Python that Blender 5 needs
        run: |
          pip install uv
          uv python install 3.13
          ln -s "$(uv python find 3.13)" /usr/local/bin/python3.13
      - name: Add micromamba, which fetches a Python for Windows
        uses: mamba-org/setup-micromamba@v2
        with:
          init-shell: none
          micromamba-binary-path: /usr/local/bin/micromamba
      - run: .ci/run

  system:
    strategy:
      fail-fast: false
      matrix:
        os: [windows-latest, macos-latest]
    runs-on: ${{ matrix.os }}
    timeout-minutes: 60
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: "3.11"
      - name: Install the zip and the trainer, and run the tests that can differ by system
        run: python scripts/check.py --system

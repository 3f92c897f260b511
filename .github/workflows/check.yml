name: Check

on:
  push:
    branches: [main]
  pull_request:

permissions:
  contents: read

jobs:
  check:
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
      - run: .ci/run

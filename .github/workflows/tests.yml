name: tests

on: [push, pull_request]

permissions:
  contents: read

jobs:
  tests:
    strategy:
      fail-fast: false
      matrix:
        os: [ubuntu-latest, macos-latest, windows-latest]
    runs-on: ${{ matrix.os }}
    timeout-minutes: 30
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: "3.11"
      - name: The README's test command
        shell: bash
        run: |
          unset CI  # with it, tests fail that lack the real recordings
          command=$(grep -m1 '^python3 -m venv.*pytest' README.md | tr -d '\r')
          if [ "$RUNNER_OS" = Windows ]; then
            command=$(sed 's|^python3|python|; s|\.venv/bin/|.venv/Scripts/|g' <<< "$command")
          fi
          bash -c "$command"

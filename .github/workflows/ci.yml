name: CI

on:
  push:
    branches: [main]
  pull_request:
  schedule:
    # New advisories appear without any change here.
    - cron: "17 5 * * 1"

permissions:
  contents: read

jobs:
  ci:
    if: github.event_name != 'schedule'
    runs-on: ubuntu-24.04
    timeout-minutes: 60
    steps:
      - uses: actions/checkout@v5
        with:
          # The tests build the latest release from its commit.
          fetch-depth: 0
      - uses: actions/setup-go@v6
        with:
          go-version: stable
          cache-dependency-path: "**/go.sum"
      - uses: actions/setup-node@v5
        with:
          node-version: 24
          package-manager-cache: false
      # As root, so that the fault tests can make namespaces and mount disks.
      - run: sudo --preserve-env env "PATH=$PATH" .ci/run
      - if: failure()
        uses: actions/upload-artifact@v4
        with:
          name: chaos-out
          path: chaos-out
          if-no-files-found: ignore

  vulnerabilities:
    runs-on: ubuntu-24.04
    timeout-minutes: 15
    steps:
      - uses: actions/checkout@v5
      - uses: actions/setup-go@v6
        with:
          go-version: stable
      - run: make vulncheck

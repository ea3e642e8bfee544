name: CI

on:
  push:
    branches: [main]
  pull_request:

permissions:
  contents: read

jobs:
  checks:
    runs-on: ubuntu-latest
    timeout-minutes: 60
    # .ci/run installs Debian's packages, as root. Its guest kernel for vcan0 needs ptrace.
    container:
      image: rust:1.95-bookworm
      options: --cap-add SYS_PTRACE
    steps:
      - uses: actions/checkout@v4
        with:
          fetch-depth: 0 # .ci/released-api builds against earlier releases
      - run: git config --global --add safe.directory "$GITHUB_WORKSPACE"
      - run: apt-get update && apt-get install -y python3-dev python3-venv
      - run: .ci/run

  oldest-rust:
    runs-on: ubuntu-latest
    timeout-minutes: 20
    container: rust:1.89-bookworm # the rust-version of Cargo.toml
    steps:
      - uses: actions/checkout@v4
      - run: cargo check --locked --all-features --all-targets

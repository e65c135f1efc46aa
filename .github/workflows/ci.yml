# This workflow has been checked with actionlint, but has not yet run on GitHub.
name: CI

on:
  push:
    branches: [main]
  pull_request:
  workflow_dispatch:
    inputs:
      gpu:
        description: Also test on a self-hosted runner with the label "gpu"
        type: boolean
        default: false
      cuda:
        description: The CUDA version that nvidia-smi shows on that runner
        type: choice
        options: [cuda13, cuda12]

permissions:
  contents: read

jobs:
  check:
    runs-on: ubuntu-latest
    timeout-minutes: 30
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: "3.11"
      - run: bash .ci/run

  gpu:
    # Only someone with write access can start this, so no pull request runs on the GPU's machine.
    if: github.event_name == 'workflow_dispatch' && inputs.gpu
    runs-on: [self-hosted, linux, gpu]
    timeout-minutes: 60
    env:
      EXTRA: ${{ inputs.cuda }}
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: "3.11"
      - run: python3 -m venv .venv && .venv/bin/pip install -q -e ".[dev,$EXTRA]"
      - name: Fail if there is no GPU, as the tests would then skip or emulate one
        run: .venv/bin/sabre-xp demo --backend cupy
      - run: .venv/bin/sabre-xp info --check
      - run: .venv/bin/pytest -q -m gpu

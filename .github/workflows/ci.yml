name: CI

on:
  push:
    branches: [main]
  pull_request:
  workflow_call:

permissions:
  contents: read

jobs:
  lint:
    name: Lint and types
    runs-on: ubuntu-latest
    timeout-minutes: 15
    steps:
      - uses: actions/checkout@v4
      - uses: ./.github/actions/setup
      - run: npm run lint
      - run: npm run typecheck
        if: ${{ !cancelled() }}

  test:
    name: Tests (${{ matrix.project }})
    runs-on: ubuntu-latest
    timeout-minutes: 20
    strategy:
      fail-fast: false
      matrix:
        project: [unit, stress, engine]
    steps:
      - uses: actions/checkout@v4
      - uses: ./.github/actions/setup
      - run: npm run test:${{ matrix.project }}

  e2e:
    name: Pinned n8n
    uses: ./.github/workflows/e2e.yml

  floor:
    name: Oldest n8n
    uses: ./.github/workflows/e2e.yml
    with:
      floor: true

name: End-to-end tests

on:
  workflow_call:
    inputs:
      n8n-version:
        description: An exact version to run in place of the pinned one
        type: string
        default: ''
      floor:
        description: Whether to run only the loop's tests, on the oldest n8n that is supported
        type: boolean
        default: false

permissions:
  contents: read

jobs:
  e2e:
    name: End to end (${{ matrix.shard }})
    runs-on: ubuntu-latest
    # Debian, because Ubuntu ships Chromium only as a snap.
    container:
      image: node:20-bookworm
      options: --init
    timeout-minutes: 45
    strategy:
      fail-fast: false
      matrix:
        shard: ${{ fromJSON(inputs.floor && '["1/1"]' || '["1/3", "2/3", "3/3"]') }}
    env:
      RESPONSES_LOOP_N8N_VERSION: ${{ inputs.n8n-version }}
    steps:
      - uses: actions/checkout@v4
      - uses: actions/cache@v4
        with:
          path: ~/.cache/n8n-nodes-responses-loop/n8n-*
          key: n8n-${{ inputs.floor && 'floor' || inputs.n8n-version || 'pinned' }}-${{ runner.os }}-${{ runner.arch }}-${{ hashFiles('scripts/n8n*/package*.json') }}
      - run: git config --global --add safe.directory "$GITHUB_WORKSPACE"
      - run: npm ci
      - run: npm run test:e2e -- --shard=${{ matrix.shard }}
        if: ${{ !inputs.floor }}
      - run: npm run test:floor
        if: ${{ inputs.floor }}

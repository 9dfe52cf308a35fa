name: Set up
description: Installs Node and the package's dependencies

runs:
  using: composite
  steps:
    - uses: actions/setup-node@v4
      with:
        # The oldest that the README allows. `npm ci` brings Node 24.
        node-version: 20
        cache: npm
    - run: npm ci
      shell: bash

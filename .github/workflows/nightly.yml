name: Nightly

on:
  schedule:
    - cron: '17 3 * * *'
  workflow_dispatch:

permissions:
  contents: read

jobs:
  # Looked up once, so that all shards run the same n8n and carry its version in their names.
  newest:
    name: Find the newest n8n
    runs-on: ubuntu-latest
    timeout-minutes: 5
    outputs:
      version: ${{ steps.look-up.outputs.version }}
    steps:
      - id: look-up
        run: |
          version=$(npm view n8n@latest version)
          test -n "$version"
          echo "version=$version" >> "$GITHUB_OUTPUT"
          echo "The newest n8n is $version." | tee -a "$GITHUB_STEP_SUMMARY"

  e2e:
    name: n8n ${{ needs.newest.outputs.version }}
    needs: newest
    uses: ./.github/workflows/e2e.yml
    with:
      n8n-version: ${{ needs.newest.outputs.version }}

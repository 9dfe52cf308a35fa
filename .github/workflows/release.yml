name: Release

on:
  push:
    tags: ['v*']

permissions:
  contents: read

jobs:
  check:
    uses: ./.github/workflows/ci.yml

  publish:
    needs: check
    runs-on: ubuntu-latest
    timeout-minutes: 15
    permissions:
      contents: write
      id-token: write
    steps:
      - uses: actions/checkout@v4
        with:
          persist-credentials: false
      - uses: actions/setup-node@v4
        with:
          node-version: 24
      - name: Refuse a tag that is not the package's version
        run: test "$GITHUB_REF_NAME" = "v$(node -p 'require("./package.json").version')"
      - run: npm ci
      - name: Pack, with the repository that provenance must find in the package
        run: |
          url="$GITHUB_SERVER_URL/$GITHUB_REPOSITORY"
          npm pkg set repository.type=git "repository.url=git+$url.git" "homepage=$url#readme" "bugs.url=$url/issues"
          npm pack
      - name: Publish
        env:
          NPM_TOKEN: ${{ secrets.NPM_TOKEN }}
        run: |
          registry=$(npm config get registry)
          [ -z "$NPM_TOKEN" ] || npm config set "${registry#https:}:_authToken" "$NPM_TOKEN"
          npm publish ./*.tgz --provenance --access public
      - name: Attach the tarball and the converter to a release
        env:
          GH_TOKEN: ${{ github.token }}
        run: |
          awk '/^## /{ n++ } n == 1' CHANGELOG.md > notes.md
          gh release create "$GITHUB_REF_NAME" ./*.tgz dist/convert.html --repo "$GITHUB_REPOSITORY" --notes-file notes.md

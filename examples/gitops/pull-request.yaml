# A GitHub Actions workflow for ./repository. It needs no cluster and no switch: it runs every
# test, then lists what the pull request would change, switch by switch.
name: p4weave
on: pull_request
permissions: {contents: read}
jobs:
  check:
    runs-on: ubuntu-latest
    steps:
    - uses: actions/checkout@v4
      with: {path: proposed}
    - uses: actions/checkout@v4
      with: {path: base, ref: "${{ github.base_ref }}"}
    - run: cargo install --locked --git "$P4WEAVE_REPOSITORY" p4weave
      env: {P4WEAVE_REPOSITORY: "${{ vars.P4WEAVE_REPOSITORY }}"}
    - run: p4weave test -k proposed
    - run: p4weave plan -k proposed --base base

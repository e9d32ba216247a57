# Every scheduled run of the suite is evidence about the release branch, and a release waits for the verdict.
# Run the workflow by hand with `pin` when the branch has a new candidate, and with `gate` to ask whether it may ship.
# Set the variables STOPLINE_URL and STOPLINE_PACKAGE (a wheel's or a git URL), and the secret STOPLINE_TOKEN. The
# shards need only a --publish-token, so give them that as STOPLINE_PUBLISH_TOKEN.
name: reliability

on:
  schedule:
    - cron: "17 * * * *"
  workflow_dispatch:
    inputs:
      action:
        type: choice
        options: [gate, pin]

env:
  STOPLINE_URL: ${{ vars.STOPLINE_URL }}
  PACKAGE: ${{ vars.STOPLINE_PACKAGE }}
  CAMPAIGN: r42
  RELEASE: release/42

jobs:
  # A schedule runs on the default branch. This finds the release's commit once, so that every shard tests the same.
  release:
    runs-on: ubuntu-latest
    outputs:
      commit: ${{ steps.head.outputs.commit }}
    steps:
      - uses: actions/checkout@v4
        with:
          ref: ${{ env.RELEASE }}
      - name: Name the commit
        id: head
        run: echo "commit=$(git rev-parse HEAD)" >> "$GITHUB_OUTPUT"

  soak:
    if: github.event_name == 'schedule'
    needs: release
    runs-on: ubuntu-latest
    timeout-minutes: 45 # longer than --time-limit, so that a hang is reported before the job is killed
    strategy:
      fail-fast: false # a cancelled shard is a failure, and says nothing of its tests
      matrix:
        shard: [1, 2, 3]
    steps:
      - uses: actions/checkout@v4
        with:
          ref: ${{ needs.release.outputs.commit }}
      - uses: actions/setup-python@v5
        with:
          python-version: "3.12"
      - name: Install
        run: pip install . pytest pytest-split && pipx install "$PACKAGE"
      - name: Test
        env:
          STOPLINE_TOKEN: ${{ secrets.STOPLINE_PUBLISH_TOKEN }}
          SHARD: ${{ matrix.shard }}
          SHARDS: ${{ strategy.job-total }}
        run: |
          stopline exec --campaign "$CAMPAIGN" --component api --shard "$SHARD/$SHARDS" \
            --report report.xml --time-limit 30m \
            -- pytest --splits "$SHARDS" --group "$SHARD" --junitxml=report.xml

  decide:
    if: github.event_name == 'workflow_dispatch'
    needs: release
    runs-on: ubuntu-latest
    env:
      STOPLINE_TOKEN: ${{ secrets.STOPLINE_TOKEN }}
      COMMIT: ${{ needs.release.outputs.commit }}
    steps:
      - name: Install Stopline
        run: pipx install "$PACKAGE"
      - name: Pin
        if: inputs.action == 'pin'
        run: stopline reset "$CAMPAIGN" api --build "$COMMIT" --objective 5% --unit runs --fixed-build
      - name: Gate
        if: inputs.action == 'gate'
        run: stopline wait "$CAMPAIGN" --expect api --build "$COMMIT" --timeout 0 --markdown >> "$GITHUB_STEP_SUMMARY"

# Every scheduled test run is evidence about the release branch, and a release waits for the verdict.
# Set the variables STOPLINE_URL and STOPLINE_SOURCE (a wheel's or a git URL), and the secret STOPLINE_TOKEN.
name: reliability

on:
  schedule:
    - cron: "17 * * * *"
  workflow_dispatch:

env:
  STOPLINE_URL: ${{ vars.STOPLINE_URL }}
  STOPLINE_TOKEN: ${{ secrets.STOPLINE_TOKEN }}
  SOURCE: ${{ vars.STOPLINE_SOURCE }}
  CAMPAIGN: r42

# One at a time, so that outcomes arrive in the order that the runs began.
concurrency: reliability

jobs:
  soak:
    if: github.event_name == 'schedule'
    runs-on: ubuntu-latest
    steps:
      - uses: actions/checkout@v4
      - name: Install
        run: pipx install "$SOURCE" && pipx install pytest
      - name: Test
        run: pytest --junitxml=report.xml
      - name: Publish
        # Failing runs above all must be published.
        if: ${{ !cancelled() }}
        run: |
          # A run that died without a report is a failure too.
          [ -s report.xml ] || echo '<testsuite><testcase name="suite"><error/></testcase></testsuite>' > report.xml
          stopline publish report.xml --campaign "$CAMPAIGN" --component api --objective 0.05 \
            --run-id "$GITHUB_RUN_ID-$GITHUB_RUN_ATTEMPT"

  gate:
    if: github.event_name == 'workflow_dispatch'
    runs-on: ubuntu-latest
    steps:
      - name: Install
        run: pipx install "$SOURCE"
      - name: Gate
        run: stopline wait "$CAMPAIGN" --expect api --timeout 0

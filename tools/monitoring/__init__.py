"""The one definition of the dashboard and the alerts. `python -m tools.monitoring` writes their files."""

import warnings

# The SDK urges its newer dashboard schema, but only the classic one loads in older Grafanas too.
warnings.filterwarnings("ignore", "Prefer using dashboardv2", DeprecationWarning)

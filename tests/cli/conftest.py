from tests.support.both_hosts import host  # noqa: F401
from tests.support.commands import campaign, nowhere, service, stopline, worker  # noqa: F401

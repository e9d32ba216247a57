from tests.support.commands import campaign, nowhere, service, stopline, worker  # noqa: F401

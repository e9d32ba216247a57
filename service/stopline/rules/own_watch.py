"""Evidence that watches for a regression itself, where counting failures against the rate ruled out will not do."""

from stopline.rules.evidence import Evidence


class OwnWatch(Evidence):
    def begin_watch(self) -> None:
        """The run has been accepted. The watch lasts until `resume`."""

    def watch(self, failures: int) -> None:
        """Failures since the accept, in place of `count`."""
        raise NotImplementedError

    def regression_value(self) -> float:
        """In logarithms. The run is rejected at 1/α."""
        raise NotImplementedError

    def own_failures(self, failures: int) -> int:
        """How many of those just watched speak against the component."""
        return failures

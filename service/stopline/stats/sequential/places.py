"""Where failures lie, as the bets that are placed again need it."""

from typing import TYPE_CHECKING, NamedTuple

if TYPE_CHECKING:
    import numpy as np
    from numpy.typing import NDArray


class Places(NamedTuple):
    """In order of exposure. A counted stretch's failures lie at its end."""

    at: "NDArray[np.float64]"
    failures: "NDArray[np.float64]"
    fines: "NDArray[np.float64]"  # what refused events may have held: charged against an accept, but no failures

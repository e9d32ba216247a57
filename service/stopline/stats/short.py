"""Below what length a plain loop is quicker than numpy, each of whose calls costs as much as many steps.

A sum over a history has both forms. They agree to within rounding, which tests/stats/test_short.py checks.
"""

from stopline.compiled import IN_USE

SHORT = 160 if IN_USE else 12

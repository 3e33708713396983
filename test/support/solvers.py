"""Which solvers the installed libraries have."""

import pytest
import scipy.optimize

HAS_MILP = hasattr(scipy.optimize, "milp")  # Humble's scipy has not
needs_milp = pytest.mark.skipif(not HAS_MILP, reason="scipy is older than 1.9")

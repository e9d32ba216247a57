"""`expm1` and `log1p` as C calls. mypyc has those for `exp` and `log`, and would reach these two through Python."""

from pathlib import Path

# They raise where Python's do. -113.0 is mypyc's sign to look for an exception.
_HEADER = """
#include <Python.h>
#include <math.h>

static inline double stopline_expm1(double x) {
    double value = expm1(x);
    if (isinf(value) && isfinite(x)) {
        PyErr_SetString(PyExc_OverflowError, "math range error");
        return -113.0;
    }
    return value;
}

static inline double stopline_log1p(double x) {
    if (x <= -1.0) {
        PyErr_SetString(PyExc_ValueError, "math domain error");
        return -113.0;
    }
    return log1p(x);
}
"""


def teach_mypyc(header: Path) -> list[str]:
    """Returns the flags that the C compiler then needs."""
    from mypyc.ir.ops import ERR_MAGIC_OVERLAPPING
    from mypyc.ir.rtypes import float_rprimitive
    from mypyc.primitives.registry import function_op

    for name in ("expm1", "log1p"):
        function_op(f"math.{name}", [float_rprimitive], float_rprimitive, f"stopline_{name}", ERR_MAGIC_OVERLAPPING)
    header.write_text(_HEADER)
    return ["-include", str(header)]

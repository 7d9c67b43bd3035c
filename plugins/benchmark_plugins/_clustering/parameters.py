"""The ranges of the solvers' parameters."""

from typing import Annotated, Literal

from annotated_types import Ge, Gt, Interval, Le

_LARGEST = 1e6  # beyond it, rounding in the subproblems could falsify a bound

BackendName = Literal["gurobi", "highs", "scip"]  # CBC aborts on some of these models
Multiplier = Annotated[float, Interval(ge=-_LARGEST, le=_LARGEST)]
Price = Annotated[float, Interval(ge=0, le=_LARGEST)]
StepSize = Annotated[float, Gt(0), Le(_LARGEST)]
Gap = Annotated[float, Interval(ge=0, le=1)]
Count = Annotated[int, Ge(0)]
Limit = Annotated[int, Ge(1)]

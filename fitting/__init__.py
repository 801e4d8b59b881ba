"""From data to a model: service distributions, arrival processes and whole queues.

- `service` fits a service distribution. `tail` estimates its power tail, `erlangs` fits its
  phase-type bulk, and `mixture` puts the two together.
- `arrivals` fits a Markovian arrival process (MAP), from the family in `switching`.
- `queue` fits both to a trace. `comparison` then sets the wait in the fitted queue, which
  `prediction` finds, beside the wait along the trace, and `wait_warnings` explains a difference.
- `trace` and `first_line` read the data, `sample` checks them, and `clock` undoes their rounding.
"""

from typing import TYPE_CHECKING

from .._lazy import lazy_names

__all__ = ["Fit", "TraceFit", "fit_arrivals", "fit_service", "fit_trace"]

if TYPE_CHECKING:
    from .arrivals import fit_arrivals
    from .queue import TraceFit, fit_trace
    from .sample import Fit
    from .service import fit_service
else:
    # Each is imported when first used, since it loads the optimisers or the simulators.
    __getattr__ = lazy_names(
        __name__,
        {
            ".arrivals": ["fit_arrivals"],
            ".queue": ["TraceFit", "fit_trace"],
            ".sample": ["Fit"],
            ".service": ["fit_service"],
        },
    )


def __dir__() -> list[str]:
    return __all__

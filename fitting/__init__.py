"""From data to a model: service distributions, arrival processes and whole queues."""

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

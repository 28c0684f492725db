"""pylsl, with a clear message where its library is missing, and its clock beside ours."""

import time

from bci_online.errors import InputError

try:
    import pylsl
    from pylsl.util import LostError
    from pylsl.util import TimeoutError as LslTimeoutError
except (RuntimeError, OSError) as error:
    raise InputError(
        "LSL is not available: pylsl could not load liblsl, which it does not bring for this system. "
        "Install liblsl, and set PYLSL_LIB to its file."
    ) from error

__all__ = ["CLOCK_OFFSET_S", "LostError", "LslTimeoutError", "pylsl"]

CLOCK_OFFSET_S = min(-time.perf_counter() + pylsl.local_clock() for _ in range(5))
"""LSL's clock less the performance counter, by which all our times go."""

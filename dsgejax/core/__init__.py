"""What every folder needs: the wording of errors, statuses, labelled results, dates, files and devices.

Nothing here knows of a model.
"""

from typing import TYPE_CHECKING

from ._offer import offer

if TYPE_CHECKING:
    from . import formulas, later
    from ._arithmetic import band_dimension, quantile_level
    from ._captions import Captions, Spell, shared_captions
    from ._code_limit import limit_compiled_code
    from ._dates import (
        FREQUENCIES,
        dated,
        frequencies_of,
        gap_free,
        months_of,
        parse_period,
        recognise,
        to_periods,
    )
    from ._device import (
        BriefUse,
        Device,
        Lift,
        map_lanes,
        require_platform,
        signature,
        threads,
        working_bytes,
    )
    from ._files import (
        MAX_BYTES,
        MAX_CELLS,
        file_name,
        refuse_to_replace,
        write_atomically,
    )
    from ._floats import Floats, Scalar
    from ._labelled import Labelled, is_traced
    from ._labels import Axes, Coords, all_labels, library_of, lined_up, position_of
    from ._latex import latex_symbol, latex_text
    from ._memory import require_memory
    from ._messages import listing, require_count, unknown_name
    from ._names import Names, choose, split_names
    from ._paths import jax_only, kernel_is_allowed
    from ._runtime import VERSION, configure, mount_bundled_models
    from ._status import STATUS_TANGENT, Status, first_failure
    from ._text import csv_text, printable, short
    from ._types import Data, Date, Dates, OwnAxes, compiled
else:
    __getattr__, __dir__, __all__ = offer(__name__, __file__)

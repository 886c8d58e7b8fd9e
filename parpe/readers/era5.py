"""ERA5's wind stresses, which hold for the hour before their time although the files do not say so."""

import numpy as np

from parpe.readers.clock import Clock

HOUR = 3600.0  # s
SUMS = ("ewss", "nsss")  # over that hour, in N m⁻² s
MEANS = ("avg_iews", "avg_inss", "metss", "mntss")


def over_past_hours(clock: Clock | None) -> Clock | None:
    """The clock of records that each cover the hour before their time. None unless they are an hour apart.

    Other spacings do not tell the period: a sum is over an hour in the reanalysis, however few of its hours were
    downloaded, over three hours in its ensemble, and over a day in its monthly means.
    """
    if not clock or len(clock.times) < 2 or abs(np.abs(np.diff(clock.times)).min() - HOUR) > clock.slack + 1:
        return None
    if np.ptp(clock.spans, axis=1).any():  # the file has bounds, which have been heeded
        return clock
    return clock._replace(times=clock.times - HOUR / 2, spans=np.c_[clock.times - HOUR, clock.times])

"""Reading features off a response."""

import pandas as pd


def change(course: pd.Series) -> pd.Series:
    """From its first value."""
    return course - course.iloc[0]


def peak(course: pd.Series) -> float:
    """The largest change, with its sign."""
    moved = change(course)
    return float(moved.loc[moved.abs().idxmax()])


def final(course: pd.Series) -> float:
    """The change at the end."""
    return float(change(course).iloc[-1])


def wrong_way(course: pd.Series) -> float:
    """How far it moves against its final direction: the size of an inverse response."""
    return float(-(change(course) * (1 if final(course) > 0 else -1)).min())


def time_to(course: pd.Series, share: float, start: float) -> float:
    """Seconds from `start` until it has made a share of its final change."""
    done = change(course) / final(course)
    after = int((done >= share).argmax())
    (t0, t1), (a, b) = done.index[after - 1 : after + 1], done.iloc[after - 1 : after + 1]
    return float(t0 + (t1 - t0) * (share - a) / (b - a) - start)


def settling_time(course: pd.Series, target: float, band: float) -> float:
    """The last time at which it is further than `band` from `target`."""
    outside = course.index[(course - target).abs() > band]
    return float(outside[-1]) if len(outside) else 0.0

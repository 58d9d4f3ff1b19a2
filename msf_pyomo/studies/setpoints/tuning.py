"""Every figure that the method is tuned with, and what happens in closed loop without it.

A "move" is an input's `setpoints.max_move`. A sensor's "error" is the plant file's figure for it,
and its "noise" is the scatter that the filter has measured.
"""

# The filter of each offset.
GAIN = 0.15  # the share of a change that it takes on at rest. More lets noise move the plant.
DRIFT = 4.0  # readings' variances that a whole move adds, as offsets change with the load
JUMP = 3.5  # noises, beyond which a change is real and is followed at once
AVERAGED = 12  # calls, over which the noise is measured
FOLLOWED = 3.0  # errors, within which a loop's measurement is taken to be on its set-point
CLEAR = 2.5  # noises: a larger breach needs no second call to confirm it

# The back-off from each limit.
LEVELS = 0.05  # m: the most uncertainty that a level is given, or drowned gates leave no room
WIDEST = 0.4
LEEWAY = 0.1

# The rank of the soft terms, each far above the next. The objective counts 0.01 for each per cent.
SAFETY = 30.0  # for each sensor error by which a limit is broken
DEMAND = 1.0  # for each per cent by which the demand, or a value that is held, is missed
DETOUR = 0.1  # for each move off the straight way
STILLNESS = 1e-4  # for each move to the target, so that an input that gains nothing stays
TRIM = 0.5  # of a move: the most that heat leaves the straight way. More upsets drowned levels.

# Staying at rest.
TOLERANCE = 1e-3  # of the demand
MOST_TOLERANCE = 2e-3
SLIGHT = 0.05  # of a move: an operator is not troubled with less
HYSTERESIS, DECAY = 0.006, 0.98

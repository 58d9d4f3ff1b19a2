"""Every figure that the method is tuned with, and why it is there.

A "move" is an input's `setpoints.max_move`. A sensor's "error" is the plant file's figure for it,
and its "noise" is the scatter that the filter has measured. `validation/closed_loop.py` tries them.
"""

# Which readings are believed.
CLOCK_SLACK = 300.0  # s by which a historian's clock may run ahead
HISTORY = 4  # windows, from which each sensor's noise is learnt
ALIVE = 3  # rows: a sensor with no reading in the last so many, or the last quarter, is dead
MOVED = 0.3  # errors: a set-point that changes more within a window has been moved
FROZEN = 2.0  # errors: a reading that stays put while the model moves so far is not chased

# The filter of each offset.
GAIN = 0.15  # the share of a change that it takes on at rest. With more, noise moves the plant.
DRIFT = 1.5  # readings' variances that a whole move adds, since offsets change with the load
JUMP = 3.5  # noises, beyond which a change or a breach is real. Waiting for more costs money.
AVERAGED = 12  # calls, over which the noise is measured
FOLLOWED = 3.0  # deviations, within which a measurement is on its set-point, or on the demand
MAX_GAP = 86400.0  # s with no reading, after which the plant may be another

# The back-off from each limit.
LEVELS = 0.05  # m: the most uncertainty of a level. Unread, a drowned gate's would leave no room.
WIDEST = 0.4  # of the range between two limits, so that some of it is left
LEEWAY = 0.1  # errors: with no margin, so small a breach is still no reason to move

# The rank of the soft terms, each far above the next. The objective counts 0.01 for each per cent.
SAFETY = 30.0  # for each error by which a limit is broken
HELD = 6.0  # for each error by which a value that is held, or a limit on production, is missed
DEMAND = 1.0  # for each per cent by which the demand is missed
DETOUR = 0.1  # for each move off the straight way
STILLNESS = 1e-4  # for each move to the target, so that an input that gains nothing stays

# The move.
USUAL_KELVINS, USUAL_METRES, USUAL_SHARE = 2.0, 0.05, 0.05  # stand for a move that has no limit
TRIM = 0.5  # moves: the most that heat leaves the straight way. More upsets drowned levels.
SLIGHT = 0.05  # moves: an operator is not troubled with less

# Staying at rest. Without the wider tolerance, or the hysteresis, some plants hunt.
TOLERANCE, NOISY_TOLERANCE = 1e-3, 2e-3  # of the demand, with a quiet and with a noisy meter
HYSTERESIS, DECAY = 0.006, 0.98  # the most that is not won back after a breach; its fall at a call

"""The tuned constants that several steps share. A constant of one step stands in its own file."""

# How much evidence is enough.
SIGNIFICANT = 3.5  # standard errors; noise stays under 2.5 in 99 cases of 100
CLEARLY_MORE = 1.25  # times as much; noise or the shape of a kernel alone gives up to 1.15
NEARLY_ALL = 0.97  # the rest may be outliers
FEWEST_FOR_A_MODEL = 12  # items; a curve or a tree that is fitted to fewer is mostly noise

# How far a search goes.
CLOSEST = 5  # neighbours; farther ones are often shortcuts to another part of the order
MOST_ROUNDS = 5  # of a loop that may never settle; later rounds mostly fit the noise

# What counts as a join. The weight of a cut is a share of the usual one.
SOUND_JOIN = 0.5  # the cuts of a sound order vary about this much
LOOSE_JOIN = 0.1  # a join this weak is about as likely to be wrong as right
# The entries across a join, over those beside it. The ends of chromosomes have about 0, and a line
# that a search has closed up to 0.3. A centromere has about 0.4, and a circle over 0.5.
BRIDGED = 1 / 3

# Floors, so that what seems free of noise cannot outvote the rest of the data.
FAINTEST = 0.1  # of the typical row's total
QUIETEST = 0.02  # of the average variance of an entry, which for a count is its mean
ROUNDING = 1e-4  # of the data's whole variance: float32 can hardly tell less noise from none

TABLE_SIZE = 4096  # steps in a lookup table; rounding to one costs well under a place

"""The columns of the table in which each float has a row.

A place is x and y in m, and σ = 1 + z / H, which is 0 on the bottom and 1 at the lid. No flow can take σ beyond those.
"""

# The PLACE is that at the start of a float's step, and the TRIAL place that of a stage. The three stages' rates of change
# follow. Each takes three columns.
NUMBER, STATUS, PLACE, TRIAL, FIRST, MIDDLE, LAST, COLUMNS = 0, 1, 2, 5, 8, 11, 14, 17
AFLOAT, LEFT, STRANDED = range(3)
STATUSES = ("afloat", "left", "stranded")
MOST_PENDING = 30_000_000  # values of their records that may wait to be written

"""Every number in the model that is a choice, each with its reason."""

import math

# Changes

ODDS = 0.3
"""K changes have the prior odds ODDS / K^2 against none.

Most series have none. But one that has changed often is likely to do so again, and in
the same shape: the shapes are drawn from an urn that starts with the masses below.
"""

SHAPES = {"step": 0.70, "ramp": 0.15, "bend": 0.13, "break": 0.02}
"""Most changes are abrupt. A break, a step with a bend, needs both to happen at once.

The mass of a shape that is ruled out goes to no other, so that one table serves all.
"""

STEP_SCALE = 2.0
"""The Cauchy scale of a step, in innovations; a ramp of w rows has sqrt(w) times that.

The heavy tail keeps the evidence rising with the size.
"""

RETURNS = 0.4
"""The share of steps that undo the step before, as when an outage or a closure ends."""

LONGEST_RAMP = 1 / 6
"""As a share of the rows. A longer one is as well told by two bends."""

TREND_ODDS = 0.3
"""A steady slope is as likely as a change, and is none."""

FLAT_END = 0.5
"""Of the bends that leave one side flat, the share that level off."""

SLOPE_POWERS, SLOPE_FACTORS = (0.0, 0.5, 1.0), (1.0, 1.0, 4.0)
"""A slope has one of three Cauchy scales: factor / rows^power innovations a row.

It shows from row to row, beside a random walk, or only from end to end.
"""

FIRST_PENALTY, NOTABLE, MOVES_PENALTY = 5.0, 10.0, 3.0
"""Chi-squares: of the finest partition that is proposed, which must cut short segments
that only pass together; from which a cut moves one of several series; and both for the
moves, which cancel under white noise and so reach less."""

# Noise

NOISE = {
    "white": 0.30,
    "autoregression": 0.30,
    "moving average": 0.05,
    "cycle": 0.05,
    "smooth": 0.06,
    "drift": 0.12,
    "slow drift": 0.05,
    "long memory": 0.12,
}
"""Most noise is independent or about AR(1); the rest keeps others from alarming."""

CONTROLS_DRIFT = 5.0
"""Times the mass of either drift, in the gap to several controls. Their weights are
never exact, and what they miss of a series' wandering is left under its own noise."""

TAILS = {math.inf: 0.5, 12.0: 0.1, 6.0: 0.2, 3.0: 0.2}
"""Degrees of freedom of the innovations. Heavy tails are as common as normal ones.

With less weight on them, a far shock of persistent noise would pass for a step.
"""

LEARNED_NOISE = {
    "white": 0.72,
    "weak": 0.04,
    "strong": 0.18,
    "walk": 0.013,
    "moving average": 0.02,
    "smooth": 0.006,
    "cycle": 0.004,
    "drift": 0.012,
    "slow drift": 0.0005,
}
"""The prior of the same family in the papers' learned law and in the monitors.

Those average a law over the posterior, and have no table to make up for it. So the
masses are chosen by simulation, for even false alarms. Weak, strong and walk are the
autoregressions below 0.5, below 0.95, and above.
"""

LEARNED_MEMORY = {"seen": 0.011, "centred": 0.2, "ahead": 0.2, "far ahead": 0.12}
"""The mass of long memory there, by the rows that are drawn.

It matters more for rows that are yet to come, and for rows whose two sides were
centred, which have lost much of what would show it.
"""

HARDEST_DEGREE, DEGREE_WIDTH = 0.47, 0.09
"""That mass lies in a bell around this d, the hardest noise to tell from steps.

On the smaller degrees it would cost power in a weak autoregression.
"""

ANY_DEGREE = {"seen": 0.01, "centred": 0.01, "ahead": 0.01, "far ahead": 0.1}
"""The weight of any d beside the bell's peak. Far ahead, even a small one matters."""

BETWEEN_ROWS = 400
"""From which rows tell their noise more closely than the family's grid does."""

DEPENDENT, SHORT_SERIES = 2.8, 50
"""The log odds against white noise there, up to so many rows; they fade beyond.

A few rows cannot show that they are independent.
"""

# Echoes

LONGEST_ECHO = 60
"""Rows. A coarser view sees a longer lag as a short one."""

ECHO_CYCLES = 6
"""That it takes to tell an echo from a season."""

ECHO_BY_CHANCE = 0.02
"""That one of the lags stands out in white noise, which then loses some power."""

ECHO_CAP = 3.0
"""Deviations at which innovations are capped, lest two far rows make an echo."""

STRONGEST_ECHO = 0.9
"""Nearer to 1, the error of its estimate would swamp any change."""

# Values that are no observations

HELD_RUNS = 12
"""Runs of equal rows, from which values may be held. Fewer are steps without noise."""

HELD_SHARE = 0.1
"""And this share of all runs. Weekends that are filled forward make a fifth."""

ON_A_GRID = 0.05
"""The chance of a tie, from which values repeat for reasons of their own."""

STRAIGHT = 0.01
"""Of the moves' spread, by which rounding may bend an interpolated line."""

LONGEST_HOLD = 0.9
"""The quantile of the runs' lengths after which a value has been read anew."""

WILD_SHARE = 0.01
"""Of a covariate's cells, which may be wild on each side."""

WILD = 2.0
"""Ranges of the other cells beyond them. A normal cell would be 12 deviations out."""

# Spread, spikes and ties

SPREAD_BREAK = 11.0
"""The chi-square at which the spread splits; a steady one reaches it in few series.

In a long series it is 2 log n, for the number of rows at which it could.
"""

FEWEST_MOVES, FEW_MOVES = 12, 4
"""That tell the spread of a piece; and that may all be changes, and no noise."""

SPREAD_ROWS = 6.0
"""The spread of m rows is raised by this over m, as too small a one does more harm."""

SPREAD_REACH = 3
"""Rows by which the louder side reaches over a split, which is dated only roughly."""

SPREAD_FLOOR = 0.05
"""Of the mean spread, so that a quiet stretch does not outweigh all other rows."""

WINSOR = 0.9
"""The quantile at which moves are capped to measure a spread; larger may be changes."""

FAR_MOVES = 0.01
"""The share of the moves that may be changes, where their squares tell a variance."""

SLOPE_ROWS = 4
"""So many moves one way are a slope or a ramp, and what they share is no spread."""

SPIKE = 3.5
"""Scales from the running median, beyond which normal noise has one row in 2,000."""

END_ROWS = 3
"""So many far rows at an end are a change of the mean: a spike would have come back."""

TIED = 0.2
"""From this share of one value on, rows have no density to tell a spread or tails."""

STANDSTILL = 1e-4
"""A run of equal rows that is less likely than this has no noise, as in a closure."""

SHORTEST_RUN = 1.07
"""The least mean length of runs of equal rows, since rounding ties a few in any."""

GAP = 2.5
"""Steps between two rows, from which on the noise may have wandered unseen."""

# Link

IDENTITY_LOG_ODDS = 2.0
"""Against a root or a logarithm: results are plainest on the user's own scale."""

LINK_RANGE = 2.0
"""The largest value over the smallest, but for a few spikes. Below it, all links are
nearly straight."""

FEW_ZEROS = 0.05
"""The share of the rows that may be 0 under a logarithm: dropouts, and no regime."""

SMALL_COUNT = 20
"""The median below which whole numbers are counts, whose variance is their level."""

# Season

SEASON_ODDS = 0.05
"""For a period of the calendar. A season that is not there can hide part of a step."""

SMOOTH_SEASON = 10
"""Harmonics. So few draw a year to the fortnight, and cannot trace single far rows."""

SEASON_CHANGE_ODDS = 0.3
"""Against a change of the level, so that the two together still keep to alpha."""

FEWEST_CYCLES = 8
"""In which a season may change. Fewer tell too little of how it varies anyway."""

END_CYCLES = 2
"""That a change of the season leaves at an end. A single odd one is a spike."""

WORTH_A_SEARCH = 24.0
"""The chi-square of the season's best split, as if the cycles were independent, below
which the model is not run. It saves time: little that is fainter would pass."""

SEASON_SHIFT = 1 / 3
"""Of the larger season, by which two differ: half as much again, or 20 degrees later.

Most real seasons creep by less, and nobody would call that a change.
"""

SAME_SHAPE = 0.8
"""The correlation from which one season is another, only earlier or later."""

WORTH_A_REFIT = 0.0
"""The statistic from which a season is fitted again, beside the changes."""

PHASE_PENALTY = 3.0
"""The chi-square that each phase of a proposed period costs."""

TRIMMED = 0.025
"""The share of the rows that is clipped on each side before a period is proposed."""

WORTH_A_WORD = 0.15
"""The share of the squares from which a summary names a season or a trend."""

TERM_PENALTY = 14.0
"""In twice the log evidence: of a step or a power of time, in a summary's own look."""

# Holidays

HOLIDAY_ODDS = SEASON_ODDS
"""That some run of dates is unusual. The share of a run of w days falls as 1 / w."""

HOLIDAY_YEARS = 3
"""In fewer, the most unusual days of each year too often coincide by chance."""

LONGEST_HOLIDAY = 31
"""Days. Anything longer is wide enough for the yearly season."""

HOLIDAY_SIZE = 1.5
"""In innovations. Days nearer the usual are the season's fine shape, and look usual."""

MOST_HOLIDAYS = 30
"""Runs in a year: twice as many as a country has public holidays."""

UNUSUAL = 0.1
"""A holiday ranks within this share of its year's days; each halving is as likely."""

ORDINARY_YEARS = 0.1
"""The share of the years in which it does not, as when it falls on a Sunday."""

# Zoom

ZOOM = 4
"""Rows of one view in a row of the next. Views closer than this would tell the same."""

FINEST_VIEW = 0.7
"""The prior of the rows as given. The coarser views share the rest."""

FEWEST_BLOCKS = 40
"""In a view: fewer tell too little of their noise."""

BLOCKS_APART = 4
"""The shortest segment of a coarse view. Anything shorter is a finer view's to find."""

# Several columns

FACTOR_EDGE = 1.3
"""Times the Marchenko-Pastur edge, which independent columns pass by a little."""

FACTOR_LAGS = 3
"""That whiten a column first. With one, smooth columns seem to move together."""

TWINS = 0.5
"""The squared correlation from which two columns begin to share one vote.

Below it, what chance makes of a change in one is too faint in the other to count.
"""

SMOOTH = 0.5
"""The correlation of its moves from which a series' slope tells more than its level."""

SHARE_SEEN = 0.1
"""Of a factor's squared loadings. With less at a row, it would be mostly guessed."""

MOST_MOVED, GRADES = 0.9, 4
"""The share of the columns that move runs from one column to this, in so many grades.

A factor moves at least as readily as if the factors were all the columns.
"""

MOST_PRESUMED = 0.5
"""The same for naming them: however many others moved, a column's own values decide."""

POOLING = 2.0
"""Columns for which the prior of the noise counts, beside the posteriors of the others.

So a pair hardly sways each other, and one odd column among many keeps a chance.
"""

# Other parameters than the mean

SHOWS = 6.6
"""The chi-square, at 1 %, from which a parameter differs between two segments."""

BEYOND_CLUSTERS = 1.2
"""The log evidence by which a step of a variance, or a change in noise that lasts, must
beat volatility that clusters, beyond the cost of its date: about that of its size."""

SPELL_ROWS = 500
"""On each side of a change: two years of trading days, which hold several spells."""

CENTRE_ROWS = 21
"""Of the running median about which a spread is seen: a level wanders little in it."""

DISTORTED = 0.5
"""The share of a step's reported size that may be owed to spikes."""

# What is told

INSIDE = 7.35
"""The loss of a statistic within the 95 % interval of its row."""

LONGEST_EPISODE = 0.1
"""As a share of the rows. A plot shows anything longer as a level of its own."""

LONGEST_RECURRING = 0.05
"""The same for one of a habit. A few that are longer would fill much of the series."""

BRIEF = 1 / 4
"""An episode's length over its neighbours'. Beyond it, no level is the usual one."""

SHOULDER = 0.25
"""Of its depth, which an episode's outer segments reach. Less only leads up to it."""

HABIT = 5
"""So many far excursions to one side are what a series does, and no changes."""

FAR_EXCURSION = 4.0
"""Robust deviations that an excursion reaches, and normal noise all but never."""

FAR_LARGER = 10.0
"""Times the area of a habit's third largest excursion, from which one is an event."""

EVEN = 0.12
"""The range of the waits between episodes, over their mean, up to which a calendar
makes them. Easter comes after 350 to 385 days."""

SHORT_BURST = 2
"""Rows. Excursions no longer than this are spikes, which the model allows for."""

CONFIRMED = 100.0
"""The self-normalized statistic that confirms a change: the 0.5 % point of its law at
one row, as several windows are tried."""

BURSTS = 4
"""Usual bursts in the shortest window that confirms a change: within one burst, the
level would seem to last."""

FEWEST_CONFIRMED = 8
"""Rows in that window. Fewer tell too little of their noise."""

BASELINES = 1 / 3
"""The share of the rows that must lie at levels to which a habit comes back twice."""

BAND = 2.0
"""Deviations of the rows, within which two levels lie in one band of a plot."""

MINOR_SHARE = 0.03
"""Of the variance round it, which a change within that band must explain."""

ROUND_IT = 5
"""Times its two segments, the rows round a change. A view of those would show it."""

BESIDE_SPREAD = 2.0
"""Margins that a step must reach where the spread changes too. That is four standard
errors, as its date was searched for, and the mean of skewed rows is seldom normal."""

BASELINE_ROWS = 20
"""On each side of a short episode, which give its baseline."""

# A known date

ANY_COURSE = 1e-4
"""Beside those of `SHAPES`: that an effect has no simple course, as a wave has none.

A wave overcomes far longer odds. With better ones, whatever a real series does later
would count as the effect, and drown a plain step.
"""

LONG_SERIES = 2000
"""Rows, beyond which the courses are weighed under the likely noise models alone."""

FREE_ROWS, ROWS_A_KNOT, MOST_KNOTS = 6, 3, 24
"""Such a course is free at a few rows of each period, and may turn at every third at
most, so that the affected rows still show their spread. Each knot costs time."""

CLEAR_OF_ZERO = 2.0
"""Widths of its interval by which a counterfactual must miss 0, if an effect is to be a
fraction of it and the values may be negative. Their 0 may mean nothing."""

FEWEST_BEFORE = 5
"""Rows before the date, on which several controls can be weighed."""

FEWEST_PLACEBOS, MOST_PLACEBOS = 5, 50
"""Fewer controls can hardly trace noise. The most give a standard error to a tenth."""

# What is described, and not tested

CONTRADICTED = 0.01
"""The posterior probability below which the rows contradict an assumption on noise."""

CLOSE_CALL, CLEAR_FLIP = 4.0, 1.0
"""A statistic within the first of its critical value, a factor of seven in the odds,
is a close call. Its value under another assumption is known to about the second."""

UNEVEN = 1.8
"""The ratio of the loudest to the calmest spread, from which a summary names it."""

FADES = 0.1
"""Noise fades if its autocorrelation falls to this within this share of the rows."""

WANDERS = 3.0
"""Twice the log odds against a fading noise, from which a series is not steady.

Odds of about four to one, which noise that does fade seldom reaches.
"""

PLAIN_PHASES = 3.0
"""The squares that phases explain beyond the fit, over those that they leave, from
which a series is not steady. Noise that fades seldom reaches it."""

PLAIN_PHASES_BESIDE_CHANGES = 1.0
"""The same where the model has found changes, and so cannot call the rows noise."""

PHASE_SHARE = 0.03
"""Of the slow sum of squares, which a phase must explain to be plain in a plot."""

PHASE_NOISE = 3.0
"""Times log n and the variance from row to row: its penalty, as in BIC, if more."""

SLOPE_PENALTY = 0.5
"""Beside that of a phase, which has both a level and a first row."""

SHORTEST_PHASE = 1 / 40
"""As a share of the rows. A plot shows anything shorter as a stroke."""

FAR_OUT = 5.0
"""Scales from the running median, which normal noise all but never reaches."""

SPREAD_RATIO = 1.5
"""From which a shift of the spread is listed. The eye sees no smaller one."""

SPREAD_ERRORS = 4.0
"""And so many standard errors. The fit itself allows for fainter shifts too."""

DETECTABLE = 5.5
"""Standard errors, from which the search sees a step in about four series of five."""

FEW_PARAMETERS = 3
"""Among so many, a change shows about as it would in one alone."""

LOUDER_AT_PEAKS = 0.01
"""The p-value at which noise is louder at a season's peaks, so that a monitor takes
the season for a share of the level."""

IDLE_SHARE = 0.1
"""Phases below this share of the level are not watched. Divided by it, a count has ten
times the usual variance, and would hide what the other rows tell."""

# A monitor's history

HISTORY_ALPHA = 0.001
"""The level at which training rows are cut. Noise that is cut by mistake looks calmer
than it is, while a change too faint for this only makes it look a little wilder."""

FAR_FROM_LEVEL = 10.0
"""Typical moves beyond which a row is no part of a level; a skewed tail lies within."""

BACK_AT_LEVEL = 0.25
"""The share of a step within which the last rows are back at the level before it. They
are judged one by one, so they must come nearer than the half that ends an episode."""

LIKE_EXCURSION = 0.1
"""The share of an episode's area from which an excursion is of its kind. The areas of
bursts are skewed: the fifth largest is often a fifth of the largest, seldom a tenth."""

# Patterns

SMALLEST_WINDOW = 8
"""In rows. Fewer have too few shapes, once the level and the scale are gone."""

WINDOWS_IN_SEGMENT = 5
"""Of the smallest window: one to ask, three neighbours, and one to spare."""

PIECES = 16
"""The means that describe a window. Finer detail is seen by the narrower windows."""

NEIGHBOURS = 3
"""One is noisy. With more, a pattern that a segment has a few times links outside."""

QUERIES, CANDIDATES = 1000, 4000
"""The most windows of one width that ask, and that may answer. They bound the time of
a stretch; twice as many change little."""

TIE_BREAK = 0.005
"""Of a window's peak: the range of a jitter that sends equal windows to random ones."""

BLOCKS, SEGMENT_BLOCKS = 100, 3
"""Of a stretch, and the fewest of a segment. Shorter ones await a closer look."""

RUNS, MORE_RUNS = 24, 4
"""A permutation keeps runs of blocks together, as long as the widest window: so many
in the whole record, and so many more for each factor e by which a stretch is shorter.
Long runs allow for a pattern that drifts a little. But k runs can give no p-value much
below 2^-k, and one stretch among many needs a small one."""

PERMUTATIONS = 60
"""They give only a mean and a deviation, to which a Gumbel law is fitted."""

LENGTH_POWER = 0.75
"""A segment gains its excess links over its length to this power. At 1, the share that
stays inside, short segments win by chance; at 0.5 they are missed."""

LONG_STRETCH = 50
"""In shortest segments. A longer stretch may hide changes, and gets a closer look."""

OVERLAP = 4
"""In shortest segments: how far each half of such a stretch reaches into the other."""

MINOR_PATTERN, PLAIN_PATTERN = 0.3, 0.2
"""A change is minor if it gains under this share of the strongest, and under the second
figure, where a cut that no link crosses gains up to 0.84. A real gait or pulse always
drifts a little, and significantly so."""

REACH_BLOCKS = 2
"""How far one width may move a cut that all widths have chosen."""

MOST_VOTERS = 12
"""The neighbours that date a change, if the segments have room. Three suffice for a
segment's links, but a single window's vote needs more."""

LEAST_VOTE_VARIANCE = 0.01
"""A deviation of a tenth, so that no single stray vote can decide a date."""

PLACES, RULED_OUT = 400, 20.0
"""The rows at which a change is tried at once, and the fall of twice the log
likelihood beyond which a finer look leaves rows out."""

SHOWN_CONTRAST, SHOWN_ROWS = 0.5, 32
"""A plot shows the widest window that keeps this share of the best one's contrast, and
at least so many rows. A narrow one may tell a pattern without showing all of it."""

# Categories

STICKY = 0.1
"""The correlation that may be left between the rows that count. Chance alone gives
half of it in a few hundred rows."""

FEWEST_RETURNS = 3
"""How often categories must come back to be sticky. A few long runs are changes."""

FEWEST_DRAWS = 15
"""So many rows count, however sticky they are: enough to train a monitor."""

WATCHED_SHARE = 0.03
"""The least share of a category that a monitor watches by itself. Rarer ones were
partly chosen by luck, and their shares would seem to fall after the training."""

"""The model's settings, each with its reason. A share is a share of the LED's own voltage."""

DEFAULT_DRIFT = 0.1  # the limit that qualifications commonly set on the forward voltage

# What a reading can mean.
OVERLOAD_V = 9.9e37  # what a SCPI meter reads, and JSON can hold
LEAST_LIT_V = 0.3  # no lit diode reads less
DARK = 0.2  # below this share an LED carries no current, or has no junction left
CONDUCTING = 0.003  # the share that a shorted LED's leads and bonds still drop, at the least
SHORT_FALL = 0.098  # a tenth, which may measure a little less
LARGEST_JUMP = 0.35  # La et al. 2026 saw 8.7 V go to above 11 V; an open LED reads more
LEAST_OPEN_RISE_V = 5.0  # a bad contact can add a few volts even to a small LED
HOTTEST_C = 1e3  # a broken probe overloads
COARSEST = 0.004, 0.015  # the largest rise, and the largest fall, that may be one count of a meter
COUNTS = 1.5  # a step of fewer counts may be the meter's rounding

# What the surroundings can do to a healthy LED.
REACH = 0.25  # no change of temperature or of a working current moves it further
PASSING = 0.015  # a door or a draught, of up to 25 K, moves it no further
PER_KELVIN = 1e-3  # the steepest temperature coefficient, 3 mV/K for each die
UNLIKE_PER_KELVIN = 5e-5  # by which the coefficients of LEDs of one part differ
AWAY_H = 100.0  # a chamber that stays at another temperature for longer than a long weekend was set to it
PER_CURRENT = 0.3  # the most that it moves, for each share by which its current does
RESISTIVE = 0.1  # the usual share that is series resistance, to which a jump adds
REMOUNTING = 0.02  # what new contacts and a new seat on the heat sink may add
ALIKE = 2.0  # moves within this factor of each other may have one cause
UNEVEN = 3.0  # and within this one, if the cause is a door or a draught
IN_STEP = 0.7  # the cosine of two LEDs' hourly moves in one chamber, whose lags may differ by most of an hour
CROWD = 3  # so many LEDs do not fail alike in one scan by chance
UNSEEN_H = 6.0  # but they may between readings that are this far apart

# What makes a move lasting, and clear.
LASTING, MAJORITY = 5, 3  # a drop-out lasts two readings, so three of five are sound
GATE = 0.4, 5.0  # a reading is astray beyond this part of a jump, and this many times the mean noise
CLEAR = 7.0  # a move is this many times the noise
SD_PER_MEAN_DISTANCE = 1.25  # of Gaussian noise
LEVEL_RATE = 1 / 4  # quick, so that a creeping LED does not leave its level behind
MEMORY = 32  # noise and pace are means of so many values
FLAT_SCANS = 12, 36  # the slope after a step would take so long to make it: among peers, and alone
SETTLING_SCANS = (
    72,
    144,
)  # a contact that gave way may move again so soon; a rise of under half must then hold
ROW_H = 0.99  # an hour, less the jitter of the scans
REST = 3  # hours, which is several times what a loaded chamber takes to settle
STEEPER = 4.0  # a ramp is so many times steeper than the rests at its ends, which a creep is not
GRADUAL_H = 30  # a move that goes on for well over a day is ageing, and no event
STILL = 3e-4  # the share that an LED moves in such a rest: under 3 mV in 8.7 V
WARM_UP_H = 10.0  # what still moves after so long is not warming up
PROBE_NOISE_K = 0.04  # a smaller change of temperature teaches nothing of the coefficient

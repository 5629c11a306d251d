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

# What the surroundings can do to a healthy LED.
REACH = 0.25  # no change of temperature or of a working current moves it further
PASSING = 0.015  # a door or a draught, of up to 25 K, moves it no further
PER_KELVIN = 1e-3  # the steepest temperature coefficient, 3 mV/K for each die
PER_CURRENT = 0.3  # the most that it moves, for each share by which its current does
RESISTIVE = 0.1  # the usual share that is series resistance, to which a jump adds
REMOUNTING = 0.02  # what new contacts and a new seat on the heat sink may add
UNLIKE = 0.05, 1.0  # how much further than its peers it may follow them: if they agree, and at most
ALIKE = 2.0  # moves within this factor of each other may have one cause
CROWD = 3  # so many LEDs do not fail alike in one scan by chance
UNSEEN_H = 6.0  # but they may between readings that are this far apart

# Steps, which are sought from scan to scan.
LASTING = 5  # readings; a drop-out lasts two, so most of five are sound
MAJORITY = 3
LEVEL_RATE = 1 / 4  # quick, so that a creeping LED does not leave its level behind
NOISE_SCANS = 64  # the noise is learnt from each of the first so many, and then from every fifth
GATE = 0.4, 5.0  # a reading is astray beyond this part of a jump, and this many times the mean noise
CLEAR = 7.0  # a step is this many times the noise
FLAT_SCANS = 12, 36  # the slope after it would take so long to make it: among peers, and alone
COARSEST = 0.004, 0.015  # the largest rise, and the largest fall, that may be one count of a meter
FINE_V = 3e-4  # a count that is finer than this never matters
SETTLING_SCANS = 48  # for so long a contact that has given way may go on moving
FLICKER = 1.5  # a step must be so many times those that the LED has taken back, as the current may differ
PATIENCE_SCANS = 144  # a step that may be such a flicker must hold for so long

# Slower moves, which are sought from block to block.
BLOCK_H = 0.5
REST_BLOCKS = 6  # three hours, several times what a loaded chamber takes to settle
STILL = 2.3e-4  # the share that it moves in an hour at rest: 2 mV in 8.7 V, or a jump in a day
PROBE_NOISE_K = 0.04  # a smaller change of temperature teaches nothing of the coefficient
CREEP_BLOCKS = 32  # the pace of a creep is the mean of so many
GRADUAL_H = 30.0  # a move that goes on for well over a day is ageing, and no event
KEPT_MEANS = 14  # of three hours each: a ramp, with rests of up to 18 hours before it and 9 after
STEEPER = 4.0  # a ramp is so many times steeper than the rests at its ends, which a creep is not
WARM_UP_H = 10.0  # what still moves after so long is not warming up

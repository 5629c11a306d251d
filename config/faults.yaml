# A bad first fortnight for onoff_90C.yaml, to rehearse with:
#   rigd start --plan onoff_90C.yaml --simulate --faults faults.yaml
# `at` counts from the start of the simulated bench. rigd rides out each of these without an operator.

# The links
- {at: 2 h, kind: mute, target: daq, for: 1 h}
- {at: 6 h, kind: late_reply, target: daq, value: 30 s}
- {at: 9 h, kind: garbage, target: psu1, count: 2}
- {at: 12 h, kind: close, target: oven}
- {at: 1 d, kind: power_cycle, target: psu2}
- {at: 2 d, kind: front_panel, target: psu3, value: 1.5 A}

# The readings: none of these may be taken for a failure
- {at: 3 d, kind: door, target: oven, for: 1 min}
- {at: 4 d, kind: spike, target: 1003, value: 1.2 V}
- {at: 5 d, kind: dropout, target: 1012, count: 2}
- {at: 6 d, kind: probe_offset, target: 1031, value: -6 K, for: 2 h}

# The host
- {at: 7 d, kind: clock_step, value: -1 h}
- {at: 8 d, kind: store_outage, for: 2 min}

# Three early failures. The open LED darkens its string until it is bridged.
- {at: 10 d, kind: jump, target: 1007, value: 400 mV}
- {at: 12 d, kind: short, target: 1014}
- {at: 14 d, kind: open, target: 1018}

# Twenty 10 W LEDs, always on, taken from 60 to 90 °C in four steps. Each LED's exposure is kept per step.
# The holds are an example: choose yours so that every step shows measurable wear.
# The addresses are those that `rigd sim` serves; on a real bench put in yours.
name: step_stress_60_90C

instruments:
  oven: {driver: votsch-simserv, address: "TCPIP::127.0.0.1::2049::SOCKET"}
  daq: {driver: keysight-34980a, address: "TCPIP::127.0.0.1::5025::SOCKET"}
  psu1: {driver: keysight-e3634a, address: "TCPIP::127.0.0.1::5031::SOCKET"}
  psu2: {driver: keysight-e3634a, address: "TCPIP::127.0.0.1::5032::SOCKET"}
  psu3: {driver: keysight-e3634a, address: "TCPIP::127.0.0.1::5033::SOCKET"}
  psu4: {driver: keysight-e3634a, address: "TCPIP::127.0.0.1::5034::SOCKET"}

chambers:
  oven:
    steps:  # a hold is exposure; the last step lasts until the test stops
      - {temperature: 60 °C, hold: 504 h}
      - {temperature: 70 °C, hold: 504 h}
      - {temperature: 80 °C, hold: 504 h}
      - {temperature: 90 °C}
    tolerance: 2 K
    soak: 30 min
    trip_above: 100 °C
    probes: [1031]

device:
  part: GT-P10WW339910700
  max_current: 1.05 A
  typical_voltage: 8.7 V

groups:
  stepped:
    chamber: oven
    current: 1.05 A
    voltage_limit: 50 V
    cycle: continuous
    strings: {psu1: 1001-1005, psu2: 1006-1010, psu3: 1011-1015, psu4: 1016-1020}

scan:
  meter: daq
  every: 10 min
  settle: 20 s

failure:
  criterion: hard
  critical_level: 7.4 mV

stop:
  failures: all

use:
  temperature: 24 °C
  doubling: 10 K

# Forty 10 W LEDs at 90 °C in two chambers: switched at three currents, and always on (Hoang et al. 2022).
# The addresses are those that `rigd sim` serves; on a real bench put in yours.
# The paper gives the groups, the cycle, the scan interval and the critical level. The rest is our choice.
name: four_groups_90C

instruments:
  vc3: {driver: votsch-simserv, address: "TCPIP::127.0.0.1::2049::SOCKET"}
  vt4004: {driver: votsch-ascii, address: "TCPIP::127.0.0.1::2050::SOCKET"}
  daq: {driver: keysight-34980a, address: "TCPIP::127.0.0.1::5025::SOCKET"}
  psu1: {driver: keysight-e3634a, address: "TCPIP::127.0.0.1::5031::SOCKET"}
  psu2: {driver: keysight-e3634a, address: "TCPIP::127.0.0.1::5032::SOCKET"}
  psu3: {driver: keysight-e3634a, address: "TCPIP::127.0.0.1::5033::SOCKET"}
  psu4: {driver: keysight-e3634a, address: "TCPIP::127.0.0.1::5034::SOCKET"}
  psu5: {driver: keysight-e3634a, address: "TCPIP::127.0.0.1::5035::SOCKET"}
  psu6: {driver: keysight-e3634a, address: "TCPIP::127.0.0.1::5036::SOCKET"}
  psu7: {driver: keysight-e3634a, address: "TCPIP::127.0.0.1::5037::SOCKET"}
  psu8: {driver: keysight-e3634a, address: "TCPIP::127.0.0.1::5038::SOCKET"}

chambers:
  vc3: &hot
    temperature: 90 °C
    tolerance: 2 K
    soak: 30 min
    trip_above: 100 °C
    probes: [1031]
  vt4004: {<<: *hot, probes: [1032]}

device:
  part: 10 W 700 lm white LED
  max_current: 1.05 A
  typical_voltage: 8.7 V

groups:
  onoff_1050mA: &switched
    chamber: vc3
    current: 1.05 A
    voltage_limit: 50 V
    cycle: {on: 30 s, off: 30 s}
    strings: {psu1: 1001-1005, psu2: 1006-1010, psu3: 1011-1015, psu4: 1016-1020}
    stop: {failures: all}
  onoff_950mA:
    <<: *switched
    current: 0.95 A
    strings: {psu5: 1021-1025}
  onoff_850mA:
    <<: *switched
    current: 0.85 A
    strings: {psu6: 1026-1030}
  on_1050mA:
    chamber: vt4004
    current: 1.05 A
    voltage_limit: 50 V
    cycle: continuous
    strings: {psu7: 1041-1045, psu8: 1046-1050}
    # The paper ends when the switched LEDs have failed, and these outlive them; so they get a time limit.
    stop: {failures: all, duration: 4000 h}

scan:
  meter: daq
  every: 10 min
  settle: 20 s

failure:
  criterion: hard
  critical_level: 7.4 mV

use:
  temperature: 24 °C
  doubling: 10 K

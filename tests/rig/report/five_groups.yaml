# Three groups on one Arrhenius line, one at another current, and one under step stress.
name: five_groups

instruments:
  oven70: {driver: votsch-simserv, address: "TCPIP::127.0.0.1::2049::SOCKET"}
  oven80: {driver: votsch-simserv, address: "TCPIP::127.0.0.1::2050::SOCKET"}
  oven90: {driver: votsch-simserv, address: "TCPIP::127.0.0.1::2051::SOCKET"}
  stepper: {driver: votsch-simserv, address: "TCPIP::127.0.0.1::2052::SOCKET"}
  daq: {driver: keysight-34980a, address: "TCPIP::127.0.0.1::5025::SOCKET"}
  psu1: {driver: keysight-e3634a, address: "TCPIP::127.0.0.1::5031::SOCKET"}
  psu2: {driver: keysight-e3634a, address: "TCPIP::127.0.0.1::5032::SOCKET"}
  psu3: {driver: keysight-e3634a, address: "TCPIP::127.0.0.1::5033::SOCKET"}
  psu4: {driver: keysight-e3634a, address: "TCPIP::127.0.0.1::5034::SOCKET"}
  psu5: {driver: keysight-e3634a, address: "TCPIP::127.0.0.1::5035::SOCKET"}

chambers:
  oven70: {temperature: 70 °C, trip_above: 100 °C}
  oven80: {temperature: 80 °C, trip_above: 100 °C}
  oven90: {temperature: 90 °C, trip_above: 100 °C}
  stepper:
    steps: [{temperature: 70 °C, hold: 8 h}, {temperature: 90 °C}]
    trip_above: 100 °C

device: {part: "<b>bold</b> & Co", max_current: 1.05 A, typical_voltage: 8.7 V}

x-steady: &steady {current: 1.05 A, voltage_limit: 50 V, cycle: continuous}

groups:
  at70: {<<: *steady, chamber: oven70, strings: {psu1: 1001-1004}, stop: {duration: 30 h}}
  at80: {<<: *steady, chamber: oven80, strings: {psu2: 1005-1008}}
  at90: {<<: *steady, chamber: oven90, strings: {psu3: 1009-1012}}
  gentle: {<<: *steady, chamber: oven90, current: 0.95 A, strings: {psu4: 1013-1016}}
  stepped: {<<: *steady, chamber: stepper, strings: {psu5: 1017-1020}}

scan: {meter: daq, every: 5 min, settle: 20 s}
failure: {critical_level: 7.4 mV}
stop: {failures: all}
use: {temperature: 30 °C, doubling: 10 K}
interlocks: {poll: 5 min, stale_after: 15 min}
simulation: {life_scale: 16 h}

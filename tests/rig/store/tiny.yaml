# Three LEDs that live for hours.
name: tiny
instruments:
  oven: {driver: votsch-simserv, address: "TCPIP::127.0.0.1::2049::SOCKET"}
  daq: {driver: keysight-34980a, address: "TCPIP::127.0.0.1::5025::SOCKET"}
  psu1: {driver: keysight-e3634a, address: "TCPIP::127.0.0.1::5031::SOCKET"}
  psu2: {driver: keysight-e3634a, address: "TCPIP::127.0.0.1::5032::SOCKET"}
chambers:
  oven: {temperature: 90 °C, soak: 10 min, trip_above: 100 °C}
device: {max_current: 1.05 A, typical_voltage: 8.7 V}
groups:
  onoff:
    chamber: oven
    current: 1.05 A
    voltage_limit: 25 V
    cycle: {on: 5 min, off: 5 min}
    strings: {psu1: 1001-1002, psu2: 1003}
scan: {meter: daq, every: 10 min, settle: 20 s}
interlocks: {poll: 10 min, stale_after: 30 min}
stop: {duration: 18 h}
simulation: {life_scale: 11 h}
web: {port: 0}

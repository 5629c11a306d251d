# Twelve 3 W LEDs at each of 70, 90 and 100 °C, all at 80 %RH and 750 mA, in strings of six, for fixed times:
# the published test of LEDs for vehicle electronics. It is laid out here on three chambers at once; with
# one chamber, run each group as a plan of its own.
# The addresses are those that `rigd sim` serves; on a real bench put in yours.
name: humidity_3_temperatures

instruments:
  oven70: {driver: votsch-simserv, address: "TCPIP::127.0.0.1::2049::SOCKET"}
  oven90: {driver: votsch-simserv, address: "TCPIP::127.0.0.1::2050::SOCKET"}
  oven100: {driver: votsch-simserv, address: "TCPIP::127.0.0.1::2051::SOCKET"}
  daq: {driver: keysight-34980a, address: "TCPIP::127.0.0.1::5025::SOCKET"}
  psu1: {driver: keysight-e3634a, address: "TCPIP::127.0.0.1::5031::SOCKET"}
  psu2: {driver: keysight-e3634a, address: "TCPIP::127.0.0.1::5032::SOCKET"}
  psu3: {driver: keysight-e3634a, address: "TCPIP::127.0.0.1::5033::SOCKET"}
  psu4: {driver: keysight-e3634a, address: "TCPIP::127.0.0.1::5034::SOCKET"}
  psu5: {driver: keysight-e3634a, address: "TCPIP::127.0.0.1::5035::SOCKET"}
  psu6: {driver: keysight-e3634a, address: "TCPIP::127.0.0.1::5036::SOCKET"}

x-damp: &damp {humidity: 80 %, tolerance: 2 K, soak: 1 h}

chambers:
  oven70: {<<: *damp, temperature: 70 °C, trip_above: 80 °C, probes: [1033]}
  oven90: {<<: *damp, temperature: 90 °C, trip_above: 100 °C, probes: [1034]}
  # `rigd check` warns of this pair: not every chamber controls humidity at 100 °C.
  oven100: {<<: *damp, temperature: 100 °C, trip_above: 110 °C, probes: [1035]}

device:
  part: GT-P03W5
  max_current: 750 mA
  typical_voltage: 3.5 V  # the data sheet gives 3.3 to 4 V at 25 °C

x-steady: &steady {current: 750 mA, voltage_limit: 25 V, cycle: continuous}

groups:
  at_70C:
    <<: *steady
    chamber: oven70
    strings: {psu1: 1001-1006, psu2: 1007-1012}
    stop: {duration: 1152 h}
  at_90C:
    <<: *steady
    chamber: oven90
    strings: {psu3: 1013-1018, psu4: 1019-1024}
    stop: {duration: 960 h}
  at_100C:
    <<: *steady
    chamber: oven100
    strings: {psu5: 1025-1030, psu6: 1041-1046}
    stop: {duration: 576 h}

scan:
  meter: daq
  every: 10 min
  settle: 20 s

# The paper judges its LEDs by their light output, measured off the rig: `rigd import` adds that to the run.
failure:
  criterion: hard

use:
  temperature: 35 °C
  activation_energy: 0.55 eV  # from the paper's failure times

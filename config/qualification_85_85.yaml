# A 1,000-hour qualification of two parts at 85 °C and 85 %RH, with the LEDs taken out for measurement every week.
# The addresses are those that `rigd sim` serves; on a real bench put in yours.
name: qualification_85_85

about: {purpose: Qualification of a new supplier, lot: "2431"}

instruments:
  oven: {driver: votsch-simserv, address: "TCPIP::127.0.0.1::2049::SOCKET"}
  daq: {driver: keysight-34980a, address: "TCPIP::127.0.0.1::5025::SOCKET", asset: LAB-0042, calibration_due: 2030-03-01}
  psu1: {driver: keysight-e3634a, address: "TCPIP::127.0.0.1::5031::SOCKET", asset: LAB-0051}
  psu2: {driver: keysight-e3634a, address: "TCPIP::127.0.0.1::5032::SOCKET", asset: LAB-0052}

chambers:
  oven: {temperature: 85 °C, humidity: 85 %, trip_above: 95 °C, probes: [1031]}

device: {part: white 3 V, max_current: 1 A, typical_voltage: 3 V}

groups:
  white:
    chamber: oven
    current: 350 mA
    voltage_limit: 42 V
    cycle: continuous
    strings: {psu1: 1001-1012}
    serials: [W01, W02, W03, W04, W05, W06, W07, W08, W09, W10, W11, W12]  # in the order of the channels
  red:
    chamber: oven
    device: {part: red 2.1 V, max_current: 700 mA, typical_voltage: 2.1 V}
    current: 350 mA
    voltage_limit: 16 V
    cycle: continuous
    strings: {psu2: 1013-1018}
    serials: {1013: R01, 1014: R02, 1015: R03, 1016: R04, 1017: R05, 1018: R06}

scan: {meter: daq, every: 5 min}

readouts: {every: 168 h}

failure: {criterion: any, drift: 10 %, light_level: 70 %}

stop: {duration: 1000 h}

use: {temperature: 55 °C, activation_energy: 0.7 eV, humidity: 50 %, humidity_exponent: 2.7}

# One LED under the spectrometer at 85 °C and 350 mA, on a Keithley 2600 in a CLIMATS chamber (Truong et al. 2022).
# The addresses are those that `rigd sim` serves; on a real bench put in yours.
# The paper gives the bench, the stress, the duration and the 48 h between spectra. The rest is our choice.
name: one_led_85C

instruments:
  oven: {driver: climats-spirale, address: "TCPIP::127.0.0.1::8888::SOCKET"}
  source: {driver: keithley-2600, address: "TCPIP::127.0.0.1::5030::SOCKET"}
  # The same Keithley, which also reads the LED's voltage. Channel 1001 is its output a.
  volts: {driver: keithley-2600-meter, address: "TCPIP::127.0.0.1::5030::SOCKET"}
  # On a real bench: USB::0x2457::0x101E::SERIAL::RAW
  spectrometer: {driver: ocean-usb2000, address: "TCPIP::127.0.0.1::5040::SOCKET"}

chambers:
  oven: {temperature: 85 °C, trip_above: 95 °C}

device: {part: Cree EZ1000, max_current: 1 A, typical_voltage: 3.2 V}

groups:
  led:
    chamber: oven
    current: 350 mA
    voltage_limit: 5 V
    cycle: continuous
    strings: {source: 1001}

scan: {meter: volts, every: 10 min}

light: {spectrometer: spectrometer, every: 48 h}

failure: {criterion: light, light_level: 70 %}

stop: {duration: 1500 h}

-- A simulated hour of tiny.yaml with serials and invented light readings, in format 2. Never edited or made again.
BEGIN TRANSACTION;
CREATE TABLE climate (
	run INTEGER NOT NULL, 
	number INTEGER NOT NULL, 
	time TEXT NOT NULL, 
	chamber TEXT NOT NULL, 
	sensor TEXT NOT NULL, 
	temperature_c DOUBLE, 
	humidity_pct DOUBLE, 
	PRIMARY KEY (run, number)
)
 WITHOUT ROWID

;
INSERT INTO "climate" VALUES(1,1,'2026-12-23T20:24:16.437Z','oven','chamber',23.0,40.0);
INSERT INTO "climate" VALUES(1,2,'2026-12-23T20:34:16.437Z','oven','chamber',53.017,6.771);
INSERT INTO "climate" VALUES(1,3,'2026-12-23T20:44:16.437Z','oven','chamber',82.967,2.274);
INSERT INTO "climate" VALUES(1,4,'2026-12-23T20:54:16.437Z','oven','chamber',89.999,1.666);
INSERT INTO "climate" VALUES(1,5,'2026-12-23T21:04:16.437Z','oven','chamber',89.943,1.583);
INSERT INTO "climate" VALUES(1,6,'2026-12-23T21:14:16.437Z','oven','chamber',90.063,1.572);
INSERT INTO "climate" VALUES(1,7,'2026-12-23T21:24:16.437Z','oven','chamber',89.935,1.571);
INSERT INTO "climate" VALUES(1,8,'2026-12-23T21:34:16.437Z','oven','chamber',90.062,1.57);
INSERT INTO "climate" VALUES(1,9,'2026-12-23T21:44:16.437Z','oven','chamber',89.944,1.57);
INSERT INTO "climate" VALUES(1,10,'2026-12-23T21:54:16.437Z','oven','chamber',90.047,1.57);
INSERT INTO "climate" VALUES(1,11,'2026-12-23T22:04:16.437Z','oven','chamber',89.963,1.57);
INSERT INTO "climate" VALUES(1,12,'2026-12-23T22:14:16.437Z','oven','chamber',60.087,30.867);
INSERT INTO "climate" VALUES(1,13,'2026-12-23T22:24:16.437Z','oven','chamber',30.119,34.851);
INSERT INTO "climate" VALUES(1,14,'2026-12-23T22:34:16.437Z','oven','chamber',25.037,35.39);
CREATE TABLE climate_overview (
	run INTEGER NOT NULL, 
	width INTEGER NOT NULL, 
	last INTEGER NOT NULL, 
	chamber TEXT NOT NULL, 
	sensor TEXT NOT NULL, 
	readings INTEGER NOT NULL, 
	min_c DOUBLE, 
	max_c DOUBLE, 
	sum_c DOUBLE, 
	humidity_readings INTEGER NOT NULL, 
	sum_pct DOUBLE, 
	PRIMARY KEY (run, width, last)
)
 WITHOUT ROWID

;
CREATE TABLE devices (
	run INTEGER NOT NULL, 
	device INTEGER NOT NULL, 
	name TEXT NOT NULL, 
	group_name TEXT NOT NULL, 
	string TEXT NOT NULL, 
	PRIMARY KEY (run, device)
)
 WITHOUT ROWID

;
INSERT INTO "devices" VALUES(1,1001,'1001','onoff','psu1');
INSERT INTO "devices" VALUES(1,1002,'1002','onoff','psu1');
INSERT INTO "devices" VALUES(1,1003,'1003','onoff','psu2');
CREATE TABLE events (
	run INTEGER NOT NULL, 
	number INTEGER NOT NULL, 
	time TEXT NOT NULL, 
	kind TEXT NOT NULL, 
	level TEXT NOT NULL, 
	message TEXT NOT NULL, 
	device TEXT, 
	source TEXT, 
	exposure_h DOUBLE, 
	cycles INTEGER, 
	detail TEXT NOT NULL, 
	PRIMARY KEY (run, number)
);
INSERT INTO "events" VALUES(1,1,'2026-12-23T20:24:16.437Z','started','info','tiny started with 3 LEDs on simulators.',NULL,NULL,NULL,NULL,'{}');
INSERT INTO "events" VALUES(1,2,'2026-12-23T20:54:16.437Z','soaking','info','oven is at 90.0 °C and soaks for 10 min.',NULL,'oven',NULL,NULL,'{}');
INSERT INTO "events" VALUES(1,3,'2026-12-23T21:04:16.437Z','ready','info','oven is ready at 90 °C.',NULL,'oven',NULL,NULL,'{}');
INSERT INTO "events" VALUES(1,4,'2026-12-23T22:04:17.687Z','finished','info','Finished: the planned duration was reached. The supplies are confirmed off; the chambers go to room temperature.',NULL,NULL,NULL,NULL,'{}');
CREATE TABLE light (
	run INTEGER NOT NULL, 
	imported BOOLEAN NOT NULL, 
	device TEXT NOT NULL, 
	round INTEGER NOT NULL, 
	number INTEGER NOT NULL, 
	time TEXT NOT NULL, 
	exposure_h DOUBLE NOT NULL, 
	quality TEXT NOT NULL, 
	reference BOOLEAN NOT NULL, 
	integration_s DOUBLE, 
	maintenance DOUBLE, 
	figures TEXT NOT NULL, 
	wavelengths TEXT, 
	spectrum BLOB, 
	dark BLOB, 
	PRIMARY KEY (run, imported, device, round)
);
INSERT INTO "light" VALUES(1,0,'1001',1,1,'2026-12-23T20:54:16.437Z',0.5,'good',0,0.05,1.0,'{"cct_k":4001.0,"u_prime":0.225,"v_prime":0.5}','055f256e63d620e7',X'789C63608083860686038E2ECE2ECE0010FD0310',X'789C636000828605090D077683800B08000044A807BC');
INSERT INTO "light" VALUES(1,0,'reference',1,2,'2026-12-23T20:54:16.437Z',0.5,'good',1,0.05,1.0,'{"cct_k":4001.0,"u_prime":0.225,"v_prime":0.5}','055f256e63d620e7',X'789C63608083860686038E2ECE2ECE0010FD0310',X'789C636000828605090D077683800B08000044A807BC');
INSERT INTO "light" VALUES(1,0,'1001',2,3,'2026-12-23T21:24:16.437Z',1.0,'good',0,0.05,0.875,'{"cct_k":4002.0,"u_prime":0.225,"v_prime":0.5}','055f256e63d620e7',X'789C636080810709090F5638B8383B3B03001D260476',X'789C636000828605090D077683800B08000044A807BC');
INSERT INTO "light" VALUES(1,0,'1002',2,4,'2026-12-23T21:24:16.437Z',1.0,'saturated',0,NULL,NULL,'{}',NULL,NULL,NULL);
INSERT INTO "light" VALUES(1,1,'1003',1,5,'2026-12-23T20:54:16.437Z',0.5,'good',0,0.05,1.0,'{"cct_k":4001.0,"u_prime":0.225,"v_prime":0.5}','055f256e63d620e7',X'789C63608083860686038E2ECE2ECE0010FD0310',X'789C636000828605090D077683800B08000044A807BC');
CREATE TABLE measurements (
	run INTEGER NOT NULL, 
	device TEXT NOT NULL, 
	quantity TEXT NOT NULL, 
	exposure_h DOUBLE NOT NULL, 
	repeat INTEGER NOT NULL, 
	value DOUBLE NOT NULL, 
	time TEXT, 
	PRIMARY KEY (run, device, quantity, exposure_h, repeat)
)
 WITHOUT ROWID

;
CREATE TABLE nights (
	run INTEGER NOT NULL, 
	date TEXT NOT NULL, 
	time TEXT NOT NULL, 
	last_event INTEGER NOT NULL, 
	last_scan INTEGER NOT NULL, 
	status TEXT NOT NULL, 
	PRIMARY KEY (run, date)
);
CREATE TABLE qualities (
	quality SMALLINT NOT NULL, 
	name TEXT NOT NULL, 
	PRIMARY KEY (quality)
);
INSERT INTO "qualities" VALUES(0,'good');
INSERT INTO "qualities" VALUES(1,'overload');
INSERT INTO "qualities" VALUES(2,'dark');
INSERT INTO "qualities" VALUES(3,'off-current');
INSERT INTO "qualities" VALUES(4,'out-of-phase');
INSERT INTO "qualities" VALUES(5,'missing');
CREATE TABLE rigd_format (
	version_num VARCHAR(32) NOT NULL, 
	CONSTRAINT rigd_format_pkc PRIMARY KEY (version_num)
);
INSERT INTO "rigd_format" VALUES('2');
CREATE TABLE runs (
	run INTEGER NOT NULL, 
	id TEXT NOT NULL, 
	name TEXT NOT NULL, 
	simulated BOOLEAN NOT NULL, 
	started TEXT NOT NULL, 
	measurements_version INTEGER NOT NULL, 
	PRIMARY KEY (run), 
	UNIQUE (id)
);
INSERT INTO "runs" VALUES(1,'a14f8135294942329d545d0e75a483d2','tiny',1,'2026-12-23T20:24:16.437Z',0);
CREATE TABLE samples (
	run INTEGER NOT NULL, 
	scan INTEGER NOT NULL, 
	device INTEGER NOT NULL, 
	voltage_v DOUBLE, 
	quality SMALLINT NOT NULL, 
	PRIMARY KEY (run, scan, device)
)
 WITHOUT ROWID

;
INSERT INTO "samples" VALUES(1,1,1001,8.69021052,0);
INSERT INTO "samples" VALUES(1,1,1002,8.68551915,0);
INSERT INTO "samples" VALUES(1,1,1003,8.68028191,0);
INSERT INTO "samples" VALUES(1,2,1001,8.68939287,0);
INSERT INTO "samples" VALUES(1,2,1002,8.68459467,0);
INSERT INTO "samples" VALUES(1,2,1003,8.67926124,0);
INSERT INTO "samples" VALUES(1,3,1001,8.68970224,0);
INSERT INTO "samples" VALUES(1,3,1002,8.68494528,0);
INSERT INTO "samples" VALUES(1,3,1003,8.67945827,0);
INSERT INTO "samples" VALUES(1,4,1001,8.68913766,0);
INSERT INTO "samples" VALUES(1,4,1002,8.68406636,0);
INSERT INTO "samples" VALUES(1,4,1003,8.67872384,0);
INSERT INTO "samples" VALUES(1,5,1001,8.68969578,0);
INSERT INTO "samples" VALUES(1,5,1002,8.68435603,0);
INSERT INTO "samples" VALUES(1,5,1003,8.67922361,0);
INSERT INTO "samples" VALUES(1,6,1001,8.68895374,0);
INSERT INTO "samples" VALUES(1,6,1002,8.68354154,0);
INSERT INTO "samples" VALUES(1,6,1003,8.67836052,0);
CREATE TABLE scans (
	run INTEGER NOT NULL, 
	scan INTEGER NOT NULL, 
	time TEXT NOT NULL, 
	group_name TEXT NOT NULL, 
	temperature_c DOUBLE, 
	PRIMARY KEY (run, scan)
)
 WITHOUT ROWID

;
INSERT INTO "scans" VALUES(1,1,'2026-12-23T21:04:37.687Z','onoff',89.943);
INSERT INTO "scans" VALUES(1,2,'2026-12-23T21:14:37.687Z','onoff',90.063);
INSERT INTO "scans" VALUES(1,3,'2026-12-23T21:24:37.687Z','onoff',89.935);
INSERT INTO "scans" VALUES(1,4,'2026-12-23T21:34:37.687Z','onoff',90.062);
INSERT INTO "scans" VALUES(1,5,'2026-12-23T21:44:37.687Z','onoff',89.944);
INSERT INTO "scans" VALUES(1,6,'2026-12-23T21:54:37.687Z','onoff',90.047);
CREATE TABLE sessions (
	run INTEGER NOT NULL, 
	session INTEGER NOT NULL, 
	time TEXT NOT NULL, 
	rigd_version TEXT NOT NULL, 
	plan_text TEXT NOT NULL, 
	identities TEXT NOT NULL, 
	PRIMARY KEY (run, session)
);
INSERT INTO "sessions" VALUES(1,1,'2026-12-23T20:24:16.437Z','0.1.0','# Three LEDs that live for hours.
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
    serials: [A1, A2, A3]
scan: {meter: daq, every: 10 min, settle: 20 s}
interlocks: {poll: 10 min, stale_after: 30 min}
stop: {duration: 1 h}
use: {temperature: 55 °C, activation_energy: 0.7 eV}
simulation: {life_scale: 11 h}
web: {port: 0}
','{"oven":"VC3 7034, serial RIGDSIM-0001, Simpac1.1_V4.4CP:20_SS:67_AS:48_PF:10_PG:84_DR:36_MB:17","daq":"Agilent Technologies,34980A,MYRIGDSIM1,2.51-2.43-2.07-1.05","psu1":"HEWLETT-PACKARD,E3634A,0,2.4-6.1-2.1-RIGDSIM","psu2":"HEWLETT-PACKARD,E3634A,0,2.4-6.1-2.1-RIGDSIM"}');
CREATE TABLE state (
	run INTEGER NOT NULL, 
	"key" TEXT NOT NULL, 
	value TEXT NOT NULL, 
	PRIMARY KEY (run, "key")
);
INSERT INTO "state" VALUES(1,'books','{"id":"a14f8135294942329d545d0e75a483d2","started":1798057456.436914,"saved_at":1798065257.686914,"devices":{"1001":{"string":"psu1","findings":[],"bridge":"none","left_with":null,"voltage_v":8.68895374,"quality":"good","read_at":1798062877.686914,"wear_v":null,"wear_rows":0},"1002":{"string":"psu1","findings":[],"bridge":"none","left_with":null,"voltage_v":8.68354154,"quality":"good","read_at":1798062877.686914,"wear_v":null,"wear_rows":0},"1003":{"string":"psu2","findings":[],"bridge":"none","left_with":null,"voltage_v":8.67836052,"quality":"good","read_at":1798062877.686914,"wear_v":null,"wear_rows":0}},"strings":{"psu1":{"group":"onoff","totals":{"exposure_s":3600.0,"on_s":1800.0,"cycles":6},"hold":null,"reason":null,"step_starts_s":[0.0],"lead_drop_v":null},"psu2":{"group":"onoff","totals":{"exposure_s":3600.0,"on_s":1800.0,"cycles":6},"hold":null,"reason":null,"step_starts_s":[0.0],"lead_drop_v":null}},"chambers":{"oven":{"state":"resting","reason":null,"step":0}},"paused":false,"trip":null,"end":"the planned duration was reached","finished":true,"left_off":true,"scans":6,"events":4,"climates":14,"last_night":null}                                                                                                                                                                                                                                                                                                                                                                                                                                                                                                                                                                                                                                                                                                                                                                                                                                                                                                                                              ');
INSERT INTO "state" VALUES(1,'status','{"name": "tiny", "run": "a14f8135294942329d545d0e75a483d2", "simulated": true, "time": "2026-12-23T22:34:17.686Z", "started": "2026-12-23T20:24:16.436Z", "state": "finished", "reason": "the planned duration was reached", "healthy": true, "actions": [], "problems": [], "store_error": null, "day": 1, "cycles": 6, "exposure_h": 1.0, "progress": 1.0, "criterion": "hard", "failures": 0, "surviving": 3, "scans": 6, "worst_edge_error_ms": 0.0, "chambers": {"oven": {"state": "resting", "reason": null, "step": 1, "setpoint_c": 25.0, "temperature_c": 25.037, "humidity_pct": 35.39, "probes_c": {}, "read_at": "2026-12-23T22:34:16.436Z"}}, "strings": {"psu1": {"group": "onoff", "state": "finished", "reason": "the planned duration was reached", "output": "off", "current_a": 1.04896962, "voltage_v": 17.4234117, "voltage_limit_v": 25.0, "mode": "cc", "exposure_h": 1.0, "cycles": 6}, "psu2": {"group": "onoff", "state": "finished", "reason": "the planned duration was reached", "output": "off", "current_a": 1.04885172, "voltage_v": 8.73270122, "voltage_limit_v": 25.0, "mode": "cc", "exposure_h": 1.0, "cycles": 6}}, "devices": {"1001": {"group": "onoff", "string": "psu1", "state": "ok", "failed": false, "failed_at_h": null, "bridged": false, "exposure_h": 1.0, "on_h": 0.5, "cycles": 6, "step_exposure_h": [1.0], "voltage_v": 8.68895374, "quality": "good", "wear_v": null, "read_at": "2026-12-23T21:54:37.686Z"}, "1002": {"group": "onoff", "string": "psu1", "state": "ok", "failed": false, "failed_at_h": null, "bridged": false, "exposure_h": 1.0, "on_h": 0.5, "cycles": 6, "step_exposure_h": [1.0], "voltage_v": 8.68354154, "quality": "good", "wear_v": null, "read_at": "2026-12-23T21:54:37.686Z"}, "1003": {"group": "onoff", "string": "psu2", "state": "ok", "failed": false, "failed_at_h": null, "bridged": false, "exposure_h": 1.0, "on_h": 0.5, "cycles": 6, "step_exposure_h": [1.0], "voltage_v": 8.67836052, "quality": "good", "wear_v": null, "read_at": "2026-12-23T21:54:37.686Z"}}}                                                             ');
INSERT INTO "state" VALUES(1,'detectors','{"onoff": {"format": 1, "devices": ["1001", "1002", "1003"], "channels": {"jump_v": 0.05, "level_v": "<f8 3 tyhzU3BhIUD0yguu+l4hQO/B729KXCFA", "healthy_v": "<f8 3 ", "first_v": "<f8 3 pIL1RWNhIUA9ELRd/F4hQFUFF+lNXCFA", "former_v": "<f8 3 ", "floor_v": "<f8 3 ", "noise_v": "<f8 3 VVXEMlJnMT8AAF44WPwBPwAAyrwmhhI/", "readings": "<f8 3 AAAAAAAAFEAAAAAAAAAUQAAAAAAAABRA", "negative": "|b1 3 ", "retired": "|b1 3 ", "shorted": "|b1 3 ", "tied": "|b1 3 ", "string": "<i4 3 "}, "wear": {"critical_v": "inf", "climate": {"given_v_per_k": "nan", "slope": {"last_v": -0.0018948911645502164, "last_c": 90.047, "quick_v": -0.00029889242907538534, "quick_k": -0.03790441900000193, "swing_v": -0.0009646443821391169, "swing_k": -0.011141776000005238, "weights": 3.9387139329848044, "mean_v": -8.934641811519574e-05, "mean_k": -0.035090348828926254, "sum_vk": -1.3803335846292343e-06, "sum_kk": 0.011445748363413296}, "early_c": [90.063, 89.935, 90.062, 89.944, 90.047], "start_c": "nan", "warmer_k": 0.0, "slow_v": -0.0018948911645502164, "slow_k": 0.0, "noise_v": 0.0, "shifted": false, "shifts_v": 0.0, "disturbed_v": []}, "start_v": "<f8 3 AAAAAAAA+H8AAAAAAAD4fwAAAAAAAPh/", "latest_v": "<f8 3 AAAAAAAA+H8AAAAAAAD4fwAAAAAAAPh/", "smooth_v": "<f8 3 ", "limit_v": "<f8 3 AAAAAAAA8H8AAAAAAADwfwAAAAAAAPB/", "wanted": "|b1 3 AQEB", "early_v": [[0, [8.68939287, 8.68970224, 8.68913766, 8.68969578, 8.68895374]], [1, [8.68459467, 8.68494528, 8.68406636, 8.68435603, 8.68354154]], [2, [8.67926124, 8.67945827, 8.67872384, 8.67922361, 8.67836052]]], "beyond": [], "passed": [], "former_start_v": [], "former_start_c": "nan", "started": false, "learning": true, "waited": 0, "last_h": 0.8388888888888889, "interval_h": 0.16666666666666663}, "shared": {"now_v": -0.0018948911645502164, "rest_v": -0.0009851306977844976, "rested": true, "noise_v": 0.0007483246574859509, "readings": 4, "recent_v": [0.0, -0.0009244800000001163, -0.000573869999998422, -0.0014527900000000926, -0.0010318011645509273, -0.0018948911645502164], "recent_c": ["nan", 90.063, 89.935, 90.062, 89.944, 90.047], "rises": [], "last_h": 0.8388888888888889, "interval_h": 0.16666666666666663, "unread": 0, "sunk": 0, "sunk_from_v": "nan"}, "episodes": [], "steps": [], "scans": 6, "company_scan": 6, "relit_scan": -5, "glitchy": false, "unlearnt": false, "dark": false, "tied": false}}                                                                                                                                                                                                                                                                                                                                                                                                                                                                                                                                                                                                                                                                                                                                                                  ');
INSERT INTO "state" VALUES(1,'simulation','{"seed": 1, "epoch": 1798057456.436914, "time_s": 7801.25, "faults": [], "bench": {"t": 7801.25, "agenda": [], "scheduled": 0, "climates": {"oven": {"running": true, "target_c": 25.0, "target_pct": 0.0, "humidity_on": false, "up_k_per_min": 0.0, "down_k_per_min": 0.0, "door_k": 0.0, "runaway_c": null, "up_pct_per_min": 0.0, "down_pct_per_min": 0.0, "since": 6001.25, "from_c": 90.0, "from_pct": 1.5703202889410195, "from_setpoint_c": 25.0, "from_setpoint_pct": 0.0, "dew": {"step": 600, "board_c": 89.99999999999991, "vapour": 1.8341049479662233, "condensation_s": 0.0}}}, "strings": {"psu1": {"on": false, "set_a": 1.05, "limit_v": 25.0, "ovp_v": 29.0, "ocp_a": 1.66, "drift_a": 0.0, "tripped": 0, "seen": 1, "off_at": 5701.25, "shown_dark": false, "summed_at_d": 5.421125084889401, "d_per_edge": 0.09840337315485526, "next_t": 1e+18, "summed_at_t": 5701.25, "out": false, "energised": false, "conducting": false, "overdriven": false, "current_a": 0.0, "d_per_s": 0.0026837283587687797, "t": 6001.25, "age_d": 5.421125084889401, "heat_k": 5.580113964031254e-43, "on_at": 5401.25, "rest_ends": 6001.25, "exposure_s": 3600.0, "on_s": 1800.0, "cycles": 6, "edges": 12, "overdriven_s": 0.0, "left_on_s": 0.0, "dark_edges": 0, "dark_energisings": 0, "energised_while_bridging": 0, "energised_while_out": 0, "energisings": 6, "leds": [{"fate": [[83.90809804540574, "jump", 0.6229594232446207], [127.236407620646, "open", 0.0]], "dies": 3, "extra_ohm": 0.0, "opened": false, "bridged": false, "events": [], "books": null, "ramps": [], "offset_v": 0.0, "mounts": 0, "drifted": false}, {"fate": [[66.50380481971462, "jump", 0.5040108013843722], [134.25337453121605, "open", 0.0]], "dies": 3, "extra_ohm": 0.0, "opened": false, "bridged": false, "events": [], "books": null, "ramps": [], "offset_v": 0.0, "mounts": 0, "drifted": false}]}, "psu2": {"on": false, "set_a": 1.05, "limit_v": 25.0, "ovp_v": 29.0, "ocp_a": 1.66, "drift_a": 0.0, "tripped": 0, "seen": 1, "off_at": 5701.25, "shown_dark": false, "summed_at_d": 5.421125084889401, "d_per_edge": 0.09840337315485526, "next_t": 1e+18, "summed_at_t": 5701.25, "out": false, "energised": false, "conducting": false, "overdriven": false, "current_a": 0.0, "d_per_s": 0.0026837283587687797, "t": 6001.25, "age_d": 5.421125084889401, "heat_k": 5.580113964031254e-43, "on_at": 5401.25, "rest_ends": 6001.25, "exposure_s": 3600.0, "on_s": 1800.0, "cycles": 6, "edges": 12, "overdriven_s": 0.0, "left_on_s": 0.0, "dark_edges": 0, "dark_energisings": 0, "energised_while_bridging": 0, "energised_while_out": 0, "energisings": 6, "leds": [{"fate": [[69.24675625762775, "jump", 0.4726907048962506], [104.63338246085107, "open", 0.0]], "dies": 3, "extra_ohm": 0.0, "opened": false, "bridged": false, "events": [], "books": null, "ramps": [], "offset_v": 0.0, "mounts": 0, "drifted": false}]}}, "instruments": {"oven": {"outputs": [true, false, false, false, false, false, false, false, false], "fan_pct": 100.0, "program": 0, "latched": false, "program_flags": 0, "alarms": 0, "was_running": false, "troubles": {"mute": 0, "away": 0, "off": 0}, "reply_faults": [], "overloads": [1.0, 0, 1e+18], "idle_limit_s": 1e+18, "spoiled": 0, "due_at": 1e+18, "hangs": 0}, "daq": {"ordered": true, "triggering": {"source": "IMM", "count": 1, "timer": 1.0, "sweeps": 1, "samples": 1}, "operation_events": 16, "operation_enable": 0, "absolute_time": false, "scan_list": [], "fields": ["channel"], "display_on": true, "display_text": "", "errors": [], "events": 0, "event_enable": 0, "service_enable": 0, "questionable_enable": 0, "clear_at_power_on": true, "complete_at": null, "troubles": {"mute": 0, "away": 0, "off": 0}, "reply_faults": [], "overloads": [1.0, 0, 1e+18], "idle_limit_s": 1e+18, "spoiled": 0, "due_at": 1e+18, "hangs": 0, "dmm": {"setups": {"1001": {"function": "VOLT", "range": 10.0, "nplc": 1.0, "zero": true, "high_z": false, "r0": 100.0, "unit": "C", "delay": 0.0}, "1002": {"function": "VOLT", "range": 10.0, "nplc": 1.0, "zero": true, "high_z": false, "r0": 100.0, "unit": "C", "delay": 0.0}, "1003": {"function": "VOLT", "range": 10.0, "nplc": 1.0, "zero": true, "high_z": false, "r0": 100.0, "unit": "C", "delay": 0.0}}, "sweep": ["1001", "1002", "1003"], "place": 0, "sweeps_left": 0, "triggers_left": 0, "sweeps_each": 1, "interval_s": 0.0, "waiting": false, "started_at": 5421.25, "triggered_at": 5421.25, "reading_at": 1e+18, "cycles": {"1001": 6, "1002": 6, "1003": 6, "1911": 6}, "closed": [], "probe_offsets_k": {}, "probes_open": {}, "interlocks": 0, "led_scan_faults": 0, "held_v": 8.678567960102459, "memory": [[8.688953742711075, "1001", 0.0500000000001819, "VDC"], [8.683541538109868, "1002", 0.1000000000003638, "VDC"], [8.678360516799401, "1003", 0.1500000000005457, "VDC"]], "noise": {"drawn": 18, "slow": {"1001": [5421.3, 4.2801852508173944e-05], "1002": [5421.35, 5.587994014990188e-05], "1003": [5421.400000000001, -0.0002064934445782614]}, "glitches": {}}, "leads": {"breaks": {}}}}, "psu1": {"remote": false, "armed": false, "setup": {"range": "P50V", "volts": 25.0, "amps": 1.05, "volts_step": 0.0019, "amps_step": 0.00013, "volts_triggered": null, "amps_triggered": null, "ovp": 29.0, "ovp_on": true, "ocp": 1.66, "ocp_on": true, "source": "BUS", "delay": 0.0, "relay": false}, "stored": {}, "display_on": true, "display_text": "", "errors": [], "events": 0, "event_enable": 0, "service_enable": 0, "questionable_enable": 0, "clear_at_power_on": true, "complete_at": null, "troubles": {"mute": 0, "away": 0, "off": 0}, "reply_faults": [], "overloads": [1.0, 0, 1e+18], "idle_limit_s": 1e+18, "spoiled": 0, "due_at": 1e+18, "hangs": 0}, "psu2": {"remote": false, "armed": false, "setup": {"range": "P50V", "volts": 25.0, "amps": 1.05, "volts_step": 0.0019, "amps_step": 0.00013, "volts_triggered": null, "amps_triggered": null, "ovp": 29.0, "ovp_on": true, "ocp": 1.66, "ocp_on": true, "source": "BUS", "delay": 0.0, "relay": false}, "stored": {}, "display_on": true, "display_text": "", "errors": [], "events": 0, "event_enable": 0, "service_enable": 0, "questionable_enable": 0, "clear_at_power_on": true, "complete_at": null, "troubles": {"mute": 0, "away": 0, "off": 0}, "reply_faults": [], "overloads": [1.0, 0, 1e+18], "idle_limit_s": 1e+18, "spoiled": 0, "due_at": 1e+18, "hangs": 0}}, "seed": 1, "wiring": {"kinds": {"oven": "votsch-simserv", "daq": "keysight-34980a", "psu1": "keysight-e3634a", "psu2": "keysight-e3634a"}, "leds": {"1001": "psu1", "1002": "psu1", "1003": "psu2"}}}}                                                                                                                                                                                                                                                                                                                                                                                                                                                                                                                                                                                                                                                                                                                                  ');
CREATE TABLE steps_back (
	run INTEGER NOT NULL, 
	series TEXT NOT NULL, 
	number INTEGER NOT NULL, 
	PRIMARY KEY (run, series, number)
)
 WITHOUT ROWID

;
CREATE TABLE string_scans (
	run INTEGER NOT NULL, 
	scan INTEGER NOT NULL, 
	string TEXT NOT NULL, 
	exposure_h DOUBLE NOT NULL, 
	cycles INTEGER NOT NULL, 
	current_a DOUBLE, 
	mode TEXT, 
	PRIMARY KEY (run, scan, string)
)
 WITHOUT ROWID

;
INSERT INTO "string_scans" VALUES(1,1,'psu1',5.55555555555555576757e-03,1,1.04896962,'cc');
INSERT INTO "string_scans" VALUES(1,1,'psu2',5.55555555555555576757e-03,1,1.04885172,'cc');
INSERT INTO "string_scans" VALUES(1,2,'psu1',1.72222222222222220988e-01,2,1.04896962,'cc');
INSERT INTO "string_scans" VALUES(1,2,'psu2',1.72222222222222220988e-01,2,1.04885172,'cc');
INSERT INTO "string_scans" VALUES(1,3,'psu1',3.38888888888888906159e-01,3,1.04896962,'cc');
INSERT INTO "string_scans" VALUES(1,3,'psu2',3.38888888888888906159e-01,3,1.04885172,'cc');
INSERT INTO "string_scans" VALUES(1,4,'psu1',5.05555555555555535818e-01,4,1.04896962,'cc');
INSERT INTO "string_scans" VALUES(1,4,'psu2',5.05555555555555535818e-01,4,1.04885172,'cc');
INSERT INTO "string_scans" VALUES(1,5,'psu1',6.72222222222222276499e-01,5,1.04896962,'cc');
INSERT INTO "string_scans" VALUES(1,5,'psu2',6.72222222222222276499e-01,5,1.04885172,'cc');
INSERT INTO "string_scans" VALUES(1,6,'psu1',8.38888888888888906159e-01,6,1.04896962,'cc');
INSERT INTO "string_scans" VALUES(1,6,'psu2',8.38888888888888906159e-01,6,1.04885172,'cc');
CREATE TABLE voltage_overview (
	run INTEGER NOT NULL, 
	width INTEGER NOT NULL, 
	last INTEGER NOT NULL, 
	device INTEGER NOT NULL, 
	readings INTEGER NOT NULL, 
	min_v DOUBLE, 
	max_v DOUBLE, 
	sum_v DOUBLE, 
	unlit_max_v DOUBLE, 
	overloads INTEGER NOT NULL, 
	PRIMARY KEY (run, width, last, device)
)
 WITHOUT ROWID

;
CREATE TABLE wavelengths (
	run INTEGER NOT NULL, 
	digest TEXT NOT NULL, 
	nm BLOB NOT NULL, 
	PRIMARY KEY (run, digest)
);
INSERT INTO "wavelengths" VALUES(1,'055f256e63d620e7',X'789C6360C005141C0C0E54D6D437363980000027090508');
CREATE TABLE wear (
	run INTEGER NOT NULL, 
	device INTEGER NOT NULL, 
	number INTEGER NOT NULL, 
	scan INTEGER NOT NULL, 
	exposure_h DOUBLE NOT NULL, 
	wear_v DOUBLE, 
	PRIMARY KEY (run, device, number)
)
 WITHOUT ROWID

;
CREATE INDEX events_by_kind ON events (run, kind, number);
CREATE INDEX light_by_number ON light (run, number);
CREATE VIEW readings AS
SELECT r.id AS run_id, r.name AS run_name, r.simulated, c.scan, c.time, d.name AS device, d.group_name,
       d.string, t.exposure_h, t.cycles, s.voltage_v, q.name AS quality, t.current_a, t.mode, c.temperature_c
FROM samples s
JOIN runs r ON r.run = s.run
JOIN scans c ON c.run = s.run AND c.scan = s.scan
JOIN devices d ON d.run = s.run AND d.device = s.device
JOIN string_scans t ON t.run = s.run AND t.scan = s.scan AND t.string = d.string
JOIN qualities q ON q.quality = s.quality;
COMMIT;

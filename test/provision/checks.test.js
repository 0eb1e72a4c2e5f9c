import test from "ava";
import { buildWarning } from "../../src/provision/fit/builds.ts";
import { checkSockets } from "../../src/provision/fit/capacity.ts";
import { checkPins, chipOf, CHIPS } from "../../src/provision/fit/chips.ts";
import { choosePort, parseNetworkPort } from "../../src/provision/cable/port.ts";
import { configOf } from "./flashing.js";

test("each of Espruino's ESP32 builds has its chip", (t) => {
  const builds = ["ESP32", "ESP32_IDF4", "ESP32_CYD", "ESP32C3_IDF4", "ESP32S3_IDF4", "ESP32C6", "ESP8266_4MB"];
  const { esp32, cyd, esp32c3, esp32s3 } = CHIPS;
  t.deepEqual(builds.map(chipOf), [esp32, esp32, cyd, esp32c3, esp32s3, undefined, undefined]);
});

test("the pins that are suggested for a chip raise no doubt on it", (t) => {
  for (const chip of Object.values(CHIPS)) {
    t.deepEqual(checkPins(configOf({ serial: chip.suggested }), chip), { problems: [], warnings: [] }, chip.name);
  }
});

const PINS = [
  ["esp32", { serial: { tx: 6 } }, "problems", /serial\.tx.*D6.*flash/],
  ["esp32", { serial: { rx: 3 } }, "problems", /serial\.rx.*console/],
  ["esp32", { serial: { tx: 34 } }, "problems", /input only/],
  ["esp32", { serial: { de: 39 } }, "problems", /serial\.de.*input only/],
  ["esp32", { status: { led: 35 } }, "problems", /status\.led.*input only/],
  ["esp32", { serial: { rx: 24 } }, "problems", /does not exist/],
  ["esp32", { serial: { de: 21 } }, "warnings", /pulled up/],
  ["esp32", { serial: { rx: 16 } }, "warnings", /D16 is driven at every boot.*D32 would do/],
  ["esp32", { serial: { rx: 12 } }, "warnings", /read at reset/],
  ["esp32c3", { serial: { tx: 4, rx: 18 } }, "problems", /USB/],
  ["esp32c3", { serial: { tx: 22, rx: 5 } }, "problems", /does not exist/],
  ["esp32s3", { serial: { tx: 27 } }, "problems", /flash/],
  ["esp32s3", { serial: { tx: 35 } }, "warnings", /octal/],
  ["cyd", { serial: { tx: 27, rx: 21 } }, "problems", /display/],
];
for (const [chip, sections, kind, message] of PINS) {
  test(`${chip} with ${JSON.stringify(sections)} is among the ${kind}`, (t) => {
    const serial = { ...CHIPS[chip].suggested, ...sections.serial };
    const found = checkPins(configOf({ ...sections, serial }), CHIPS[chip]);
    t.is(found.problems.length + found.warnings.length, 1);
    t.regex(found[kind][0], message);
  });
}

test("an input can receive, and the usual LED is no cause for doubt", (t) => {
  const config = configOf({ serial: { tx: 33, rx: 34 }, status: { led: 2 } });
  t.deepEqual(checkPins(config, CHIPS.esp32), { problems: [], warnings: [] });
});

test("each listener and the status page take sockets from the clients", (t) => {
  const cases = [
    [{}, 5],
    [{ rtuOverTcp: 503 }, 4],
    [{ http: null }, 8],
    [{ http: null, rtuOverTcp: 503 }, 7],
  ];
  for (const [listen, most] of cases) {
    t.deepEqual(checkSockets(configOf({ listen: { ...listen, maxClients: most } })), []);
    t.regex(checkSockets(configOf({ listen: { ...listen, maxClients: most + 1 } }))[0], new RegExp(`to ${most}\\b`));
  }
});

test("firmware is slow up to the build that mended it, and on a C3 from that build on", (t) => {
  const warning = (BOARD, VERSION) => buildWarning({ BOARD, VERSION });
  for (const version of ["1v99", "2v04", "2v28.300", "2v29", "2v29.96"]) {
    t.regex(warning("ESP32", version), /10 requests.*later builds have neither/, version);
    t.regex(warning("ESP32C3_IDF4", version), /20 requests.*slower still/, version);
  }
  for (const version of ["2v29.267", "2v29.277", "2v30", "3v00", "custom"]) {
    t.is(warning("ESP32S3_IDF4", version), undefined, version);
    t.regex(warning("ESP32C3_IDF5", version), /Install the 2v29 release/, version);
  }
});

test("the only USB serial device is chosen, and never one of several", (t) => {
  const board = { path: "/dev/ttyUSB0", vendorId: "10c4" };
  const others = [{ path: "/dev/ttyS0" }, { path: "/dev/ttyACM0", vendorId: "20d2", manufacturer: "Roboteq" }];
  t.is(choosePort([...others, board]), board.path);
  t.throws(() => choosePort(others), { message: /No USB serial device/ });
  t.throws(() => choosePort([board, { path: "COM4", vendorId: "1a86" }]), { message: /--port[^]*ttyUSB0[^]*COM4/ });
});

test("a network port is a host and a port", (t) => {
  t.deepEqual(parseNetworkPort("tcp://[::1]:2323"), { host: "::1", port: 2323 });
  t.deepEqual(parseNetworkPort("tcp://board.local"), { host: "board.local", port: 23 });
  for (const port of ["tcp://", "tcp://a:99999", "tcp://a:b", "tcp://a/b"]) {
    t.throws(() => parseNetworkPort(port), { message: /tcp:\/\/host:port/ });
  }
});

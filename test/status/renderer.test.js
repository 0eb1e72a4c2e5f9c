import test from "ava";
import fc from "fast-check";
import { COUNTER_NAMES } from "../../src/gateway/counters.ts";
import { EVENT_NAMES, KEPT_EVENTS } from "../../src/gateway/events.ts";
import { PIECE_BYTES } from "../../src/status/renderer.ts";
import { FIELD_COUNTER, MARK } from "../../src/status/fields.ts";
import { command, StatusRig } from "../support/status-rig.js";

const PLACEHOLDER = `${MARK}${FIELD_COUNTER},12${MARK}`;

test("the status has the platform's vitals and the configured facts, but no password", (t) => {
  const config = { wifi: { ssid: "shop", password: "open sesame" }, serial: { path: "/dev/x", format: "7e1" } };
  const rig = new StatusRig(config);
  rig.lastRestart = 'Error: "x"\n';
  t.like(rig.look(), {
    version: 1,
    bridge: { name: "roboteq-bridge", platform: "board", freeBytes: 12345, lastRestart: 'Error: "x"\n' },
    wifi: { ssid: "shop", rssi: -61 },
    serial: { path: null, baud: 115200, format: "7E1", up: true, receive: "off" },
    clients: { connected: 0, max: 5, readOnly: false },
    failsafe: { action: "stop", timeoutMs: 1000 },
  });
  t.notRegex(rig.template, /sesame/);
  rig.gateway.setLineUp(false, 0);
  t.false(rig.look().serial.up);
  t.like(new StatusRig(config, "host").look(), { wifi: { ssid: null }, serial: { path: "/dev/x", receive: null } });
});

test("values are scaled, signed or unsigned, as their registers say", (t) => {
  const rig = new StatusRig({ table: { read: ["V:2", "V:3", "1/A:1", "VAR:1", "D", "FF"] } });
  const raws = [246, 4730, 65436, -(2 ** 31), -1, 0x10];
  rig.controller.read = () => raws.shift();
  const { table } = rig.look();
  t.deepEqual(
    table.map(({ value }) => value),
    [24.6, 4.73, -10, -(2 ** 31), 2 ** 32 - 1, 16],
  );
  t.like(table[2], { name: "1/A:1", unit: 1, address: 4, meaning: "Motor current", symbol: "A", scale: 0.1 });
  t.is(table[5].flagNames[4], "emergency stop");
});

test("counters have their names, and are unsigned", (t) => {
  const rig = new StatusRig({});
  rig.gateway.counters.set(COUNTER_NAMES.map((_, i) => -1 - i));
  t.deepEqual(
    JSON.parse(rig.pieces().join("")).counters,
    Object.fromEntries(COUNTER_NAMES.map((name, i) => [name, 2 ** 32 - 1 - i])),
  );
});

test("units show as answering, unsure and dead", (t) => {
  const rig = new StatusRig({ bus: { ownUnit: 100, retries: 0 } });
  const client = rig.connect();
  for (const unit of [0, 255, 250, 100, 32, 247, 247, 247]) client.write(unit, command("VAR:1"), 0);
  rig.clock.advance(5000);
  t.deepEqual(rig.look().units, [
    { unit: 1, state: "answering", heard: true },
    { unit: 32, state: "unsure", heard: false },
    { unit: 247, state: "dead", heard: false },
  ]);
});

test("a lease shows until its stop is acknowledged", (t) => {
  const rig = new StatusRig({});
  const leasesAfter = (ms) => {
    rig.clock.advance(ms);
    return rig.look().leases;
  };
  rig.connect().write(1, command("CG:2"), 100);
  t.deepEqual(leasesAfter(10), [{ unit: 1, channel: 2, stopping: false }]);
  rig.faults = () => ({ loseRequest: true });
  t.deepEqual(leasesAfter(2000), [{ unit: 1, channel: 2, stopping: true }]);
  rig.faults = () => undefined;
  t.deepEqual(leasesAfter(2000), []);
});

test("a pending stop is listed until it is acknowledged, and the events tell its story, newest first", (t) => {
  const rig = new StatusRig({});
  t.like(rig.look(), { pendingStops: [], events: [] });
  rig.connect().write(1, command("CG:2"), 100);
  rig.clock.advance(500);
  rig.faults = () => ({ loseRequest: true });
  rig.clock.advance(1500);
  t.deepEqual(rig.look().pendingStops, [{ unit: 1, stops: 0b100, unheard: 0b100 }]);
  rig.faults = () => undefined;
  rig.clock.advance(6000);
  const { pendingStops, events } = rig.look();
  t.deepEqual(pendingStops, []);
  t.deepEqual(
    events.filter(({ detail }) => detail === 0b100).map(({ code }) => EVENT_NAMES[code]),
    ["stopAnswered", "stopUnanswered", "driverSilent"],
  );
  t.like(events.at(-1), { unit: 1, atSeconds: 1 });
});

test("any number of events makes a list that begins with the latest", (t) => {
  const rig = new StatusRig({});
  const client = rig.connect();
  for (let unit = 246; unit > 226; unit--) {
    client.write(unit, command("EX"), 1);
    rig.clock.advance(300);
    const shown = rig.look().events.map(({ code, unit, detail }) => [code, unit, detail]);
    t.deepEqual([shown[0], shown.length], [rig.events.at(-1), Math.min(KEPT_EVENTS, rig.events.length)]);
  }
  t.true(rig.events.length > KEPT_EVENTS);
});

test("values have the titles that a person would give them", (t) => {
  const read = ["V:2", "2/A:1", "T:3", "FF", "K:2", "V:4", "EO"];
  t.deepEqual(
    new StatusRig({ table: { read } }).look().table.map(({ title }) => title),
    [
      "Battery voltage",
      "Unit 2: Motor 1 current",
      "Heat sink 2 temperature",
      "Fault flags",
      "Spektrum receiver, no. 2",
      "Voltage, no. 4",
      "EO",
    ],
  );
});

test("pieces stay small with the largest table and every unit known", (t) => {
  const rig = new StatusRig({ table: { read: Array(500).fill("D") } });
  const client = rig.connect();
  for (let unit = 1; unit < 247; unit++) (client.write(unit, command("VAR:1"), 1), rig.clock.advance(700));
  const { units, table } = rig.look();
  t.deepEqual([units.length, table.length], [246, 500]);
  t.true(rig.pieces().every((piece) => piece.length <= PIECE_BYTES + 64));
});

test("configured text comes back as it was, from a template that is all ASCII", (t) => {
  const anyCharacter = fc.string({ unit: "binary", minLength: 1, maxLength: 1 }).filter((text) => text !== "\0");
  const parts = fc.array(fc.oneof(fc.constantFrom(PLACEHOLDER, '"', "\\"), anyCharacter), {
    minLength: 1,
    maxLength: 5,
  });
  const comesBack = (texts) => {
    const ssid = texts.join("");
    const rig = new StatusRig({ wifi: { ssid } });
    t.is(rig.look().wifi.ssid, ssid);
    t.is(Buffer.byteLength(rig.template), rig.template.length);
  };
  fc.assert(fc.property(parts, comesBack), { seed: 1, numRuns: 100 });
});

test("a placeholder is filled wherever a piece's end falls in it", (t) => {
  const rig = new StatusRig({});
  rig.gateway.counters[12] = 77;
  for (let padding = PIECE_BYTES - 8; padding <= PIECE_BYTES + 1; padding++) {
    rig.template = " ".repeat(padding) + PLACEHOLDER;
    t.is(rig.pieces().join(""), `${" ".repeat(padding)}77`);
  }
});

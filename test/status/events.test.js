import test from "ava";
import { EVENT_NAMES, KEPT_EVENTS } from "../../src/gateway/events.ts";
import { describeEvent } from "../../src/status/event-text.ts";
import { namingOf } from "../../src/status/naming.ts";
import { command, query, StatusRig } from "../support/status-rig.js";

/** Oldest first, without asking for a sweep. */
const kept = (rig) => JSON.parse(rig.pieces().join("")).events.reverse();
const story = (rig) => kept(rig).map((event) => describeEvent(event, namingOf("v1")).text);

test("a stop and a release are told with their client, though no motor was driven", (t) => {
  const rig = new StatusRig({});
  for (const name of ["EX", "MG"]) {
    rig.connect().write(1, command(name), 1);
    rig.clock.advance(600);
  }
  t.is(story(rig)[0], "A client sent unit 1 the emergency stop (EX). The client: no. 1.");
  t.is(story(rig).at(-1), "A client sent unit 1 a release (MG). The client: no. 2.");
});

test("a button that a PLC holds is one event, and one that it presses again is counted", (t) => {
  for (const name of ["MS", "EX", "MG"]) {
    const rig = new StatusRig({});
    const plc = rig.connect();
    for (let cycle = 0; cycle < 50; cycle++) (plc.write(1, command(name), 1), rig.clock.advance(100));
    t.is(rig.events.filter(([code]) => /Asked/.test(EVENT_NAMES[code])).length, 1);
    rig.clock.advance(4000);
    if (name === "MS") (plc.write(1, command("CG:1"), 100), rig.clock.advance(100));
    plc.write(1, command(name), 1);
    t.is(kept(rig).filter(({ code }) => /Asked/.test(EVENT_NAMES[code]))[0].count, 2);
  }
});

test("each change in the fault flags is told once, whoever reads them", (t) => {
  const rig = new StatusRig({ controller: { alignment: 2 }, table: { read: ["2/FF"] } }, "board", [1, 2]);
  const client = rig.connect();
  const flags = [0, 0];
  rig.controllers.forEach((controller, i) => (controller.read = () => flags[i] << 16));
  for (const now of [
    [0, 0],
    [1, 0],
    [1, 4],
    [0, 4],
    [0, 6],
    [0, 0],
  ]) {
    Object.assign(flags, now);
    for (let reads = 2; reads--; rig.clock.advance(100)) (client.read(1, query("FF")), client.readTable());
  }
  t.deepEqual(story(rig), [
    "The fault flags of unit 1 show: overheat.",
    "The fault flags of unit 2 show: undervoltage.",
    "The fault flags of unit 1 are clear.",
    "The fault flags of unit 2 show: overvoltage, undervoltage.",
    "The fault flags of unit 2 are clear.",
  ]);
});

test("a storm of one kind pushes out only its own", (t) => {
  const rig = new StatusRig({});
  const client = rig.connect();
  client.write(1, command("CG:1"), 100);
  rig.clock.advance(2000);
  for (let flags = 1; flags < 100; flags++) {
    rig.controller.read = () => flags;
    client.read(1, query("FF"));
    rig.clock.advance(50);
  }
  rig.gateway.setLineUp(false, rig.clock.now());
  const events = kept(rig);
  t.is(events.length, KEPT_EVENTS);
  t.deepEqual(
    [events[0], events.at(-1)].map(({ code }) => EVENT_NAMES[code]),
    ["driverSilent", "lineDown"],
  );
  t.deepEqual([events[1].detail, events.at(-2).detail], [86, 99]);
});

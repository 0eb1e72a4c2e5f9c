// What release 2 added to the exports. test/release-1/ holds the rest.
import test from "ava";
import * as library from "../../dist/index.js";
import { CG, EX, exceptionReply, MS, parseAscii, QUERY, read, tcpFrame, write } from "../support/frames.js";
import { Timeline } from "../support/sandbox/timeline.js";

const { EVENT_NAMES, Gateway, plainByteOps, RoboteqClient, settingsFrom, SimulatedBus, SimulatedController } = library;

/** By their codes, from 1. */
const EVENTS = (
  "unitDead unitBack addressAbsent addressBack stopUnanswered stopAnswered stopRefused stopEscalated stopGivenUp " +
  "driverSilent motionFailed networkAbandoned stopGarbled lineDown lineUp clientEvicted clientRefused"
).split(" ");

/** An adapter as release 2's manual describes it. */
function startAdapter() {
  const timeline = new Timeline();
  const adapter = { timeline, events: [], heard: [] };
  const bus = new SimulatedBus({
    controllers: [new SimulatedController()],
    now: () => timeline.now,
    schedule: (ms, action) => timeline.after(ms, action),
    output: (bytes) => adapter.gateway.receiveSerial(bytes, timeline.now),
  });
  let timer;
  const platform = {
    bytes: plainByteOps,
    transmit(line, length) {
      adapter.heard.push(parseAscii(String.fromCharCode(...line.subarray(0, length))));
      bus.receive(line.subarray(0, length));
      return timeline.now;
    },
    wake(ms) {
      const own = (timer = () => timer === own && adapter.gateway.tick(timeline.now));
      timeline.after(ms, own);
    },
    onEvent: (code, unit, detail) => adapter.events.push([EVENT_NAMES[code], unit, detail]),
  };
  const gateway = (adapter.gateway = new Gateway(settingsFrom(), platform, 0));
  adapter.connect = (more) => {
    const client = { replies: [], isClosed: false };
    const send = (packet, from, to) => client.replies.push([...packet.subarray(from + 6, to)]);
    const peer = { send, close: () => (client.isClosed = true), ...more };
    const connection = gateway.connect(peer, library.TCP, timeline.now);
    client.send = (message) => gateway.receive(connection, Uint8Array.from(tcpFrame(1, message)), timeline.now);
    client.end = () => gateway.end(connection);
    return client;
  };
  return adapter;
}

test("each event keeps its name and its code", (t) => {
  t.deepEqual(EVENT_NAMES.slice(1, EVENTS.length + 1), EVENTS);
});

test("a client that has ended is served and closed, and the fail-safe's event names its motor", (t) => {
  const { connect, timeline, events, heard } = startAdapter();
  const client = connect();
  client.send(write(1, CG + 2, 500));
  client.end();
  timeline.advance(2000);
  t.like(client, { replies: [write(1, CG + 2, 500).slice(0, 6)], isClosed: true });
  t.deepEqual(heard, [write(1, CG + 2, 500), write(1, MS, 2)]);
  t.deepEqual(events, [["driverSilent", 1, 0b100]]);
});

test("a peer that may not write can read and stop", (t) => {
  const { connect, timeline, heard } = startAdapter();
  const client = connect({ mayWrite: false });
  const [motion, ...allowed] = [write(1, CG + 1, 500), read(1, QUERY.FF), write(1, EX, 1)];
  for (const request of [motion, ...allowed]) {
    client.send(request);
    timeline.advance(100);
  }
  t.deepEqual(client.replies[0], exceptionReply(motion, 1));
  t.deepEqual(heard, allowed);
});

test("the client takes `mixed`, and v2 has the safety stop", (t) => {
  t.throws(() => new RoboteqClient("./no-such-port", { mixed: "yes" }), { message: /^mixed must be false or true/ });
  t.like(
    library.listRegisters("v2").find(({ name }) => name === "SFT"),
    { kind: "command", address: 0x580, effect: "stop" },
  );
});

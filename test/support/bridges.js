// The gateway on a virtual clock with an ideal network and line, from its source or as the board's bundle.
// Both give: timeline, connect(framing, peer), receiveSerial(text), abandon(), isSettled() and counters().
import { EventEmitter } from "node:events";
import { CLOCK_MASK } from "../../src/gateway/clock.ts";
import { COUNTER_NAMES } from "../../src/gateway/counters.ts";
import { Gateway } from "../../src/gateway/gateway.ts";
import { toSettings } from "../../src/config/settings.ts";
import { plainByteOps } from "../../src/protocol/plain-byte-ops.ts";
import { RTU_REQUESTS } from "../../src/protocol/rtu.ts";
import { TCP } from "../../src/protocol/tcp.ts";
import { Board, boardConfig } from "./sandbox/board.js";
import { Timeline } from "./sandbox/timeline.js";

export const CLOCK_PERIOD_MS = CLOCK_MASK + 1;
const FRAMINGS = { tcp: TCP, rtu: RTU_REQUESTS };
const PORTS = { tcp: 502, rtu: 503 };

const byName = (counts) => Object.fromEntries(COUNTER_NAMES.map((name, i) => [name, counts[i] >>> 0]));
const latin1 = (bytes) => String.fromCharCode.apply(null, bytes);

/** What the gateway is told for a configuration file's `sections`. An ideal line is not polled. */
export const settingsOf = (sections, target = "board") => ({
  ...toSettings(boardConfig(sections), target),
  takesRtu: true,
  pollMs: 0,
});

/**
 * `onTransmit` takes each frame's text, and `clock` is where the gateway's clock starts. Unlike the bundle, this one
 * has `setLineUp` and `halt`, and also takes `settings` in place of the configuration's, a start for the counters and a `clockMask`.
 */
export function startCore(sections, options) {
  const { onTransmit, clock = 0, settings = settingsOf(sections), countersAt = 0, clockMask = CLOCK_MASK } = options;
  const { timeline = new Timeline() } = options;
  const now = () => (clock + timeline.now) & clockMask;
  let timer;
  const platform = {
    bytes: plainByteOps,
    onEvent: options.onEvent,
    transmit(line, length) {
      onTransmit(latin1(line.subarray(0, length)));
      return now();
    },
    wake(ms) {
      const own = (timer = () => timer === own && gateway.tick(now()));
      timeline.after(ms, own);
    },
  };
  const gateway = new Gateway(settings, platform, now());
  gateway.counters.fill(countersAt);
  return {
    timeline,
    gateway,
    /** `peer` has `receive(bytes)` and `close()`. Returns its socket, or null if it is refused. A board cannot `reset`. */
    connect(framing, peer) {
      const send = (packet, from, to) => peer.receive(packet.slice(from, to));
      const connection = gateway.connect(
        { send, close: () => peer.close(), mayWrite: peer.mayWrite },
        FRAMINGS[framing],
        now(),
      );
      if (!connection) return null;
      return {
        send: (bytes) => gateway.receive(connection, new Uint8Array(bytes), now()),
        end: () => gateway.end(connection),
        reset: () => gateway.disconnect(connection, now()),
      };
    },
    receiveSerial: (text) => gateway.receiveSerial(Buffer.from(text, "latin1"), now()),
    abandon: () => gateway.abandon(now()),
    sweep: () => gateway.sweep(now()),
    halt: () => (timer = null),
    setLineUp: (isUp) => gateway.setLineUp(isUp, now()),
    isSettled: () => gateway.isSettled(),
    counters: () => byName(gateway.counters),
  };
}

function openSocket(onConnect, peer) {
  let isAccepted = false;
  let isRefused = false;
  let isEnded = false;
  const socket = new EventEmitter();
  Object.assign(socket, {
    dSnd: "",
    write: (text) => isEnded || peer.receive(Uint8Array.from(Buffer.from(text, "latin1"))),
  });
  const close = () => (isAccepted ? peer.close() : (isRefused = true));
  Object.defineProperty(socket, "clsNow", { set: close });
  onConnect(socket);
  if (isRefused) return null;
  isAccepted = true;
  return { send: (bytes) => socket.emit("data", latin1(bytes)), end: () => ((isEnded = true), socket.emit("close")) };
}

/** Boots dist/board.js from Storage. The sandbox's sockets and UART give way to ones that take no time. */
export function startBundle(sections, options) {
  const { onTransmit, clock = 0, timeline = new Timeline(), settings = settingsOf(sections) } = options;
  const board = new Board({ ...sections, listen: { ...sections.listen, rtuOverTcp: PORTS.rtu } }, { timeline });
  board.changeSettings((stored) => ({ ...stored, gateway: settings }));
  const listeners = {};
  const serial = Object.assign(new EventEmitter(), { setup() {}, write: onTransmit });
  const { interpreter } = board.boot(({ modules, globals }) => {
    modules.net = { createServer: (onConnect) => ({ listen: (port) => (listeners[port] = onConnect) }) };
    // Half a millisecond keeps rounding errors from moving the clock by a whole one.
    Object.assign(globals, { Serial2: serial, getTime: () => (clock + timeline.now + 0.5) / 1000 });
  });
  // An exception fails the test, where the firmware would restart.
  interpreter.call = (callback) => (callback(), true);
  board.network.isSilent = true;
  timeline.advance(0);
  const wifi = interpreter.modules.Wifi;
  const setLink = (rssi) => {
    Object.assign(wifi, { getStatus: () => ({ station: "connected", rssi }), getIP: () => ({ ip: "192.0.2.7" }) });
    wifi.emit(rssi ? "connected" : "disconnected", {});
  };
  setLink(-61);
  return {
    timeline,
    connect: (framing, peer) => openSocket(listeners[PORTS[framing]], peer),
    receiveSerial: (text) => serial.emit("data", text),
    abandon() {
      setLink(0);
      setLink(-61);
    },
    isSettled: () => board.report().leases === 0,
    counters: () => byName(board.report().counters),
  };
}

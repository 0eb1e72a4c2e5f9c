// The client on a virtual clock, with a link whose far end is the test. Frames are made independently.
import { RoboteqClient } from "../../src/client/client.ts";
import { SerialTransport } from "../../src/client/serial.ts";
import { labelAt, parseReference } from "../../src/roboteq/reference.ts";
import { VirtualClock } from "../../src/testing/clock.ts";
import { asciiFrame, rtuFrame, tcpFrame } from "./frames.js";

export const TIMEOUT_MS = 500;
export const GUARD_MS = 250;
/** On a serial port a timeout begins after the time on the wire, and the first answer after one counts after a silence. */
export const [WIRE_MS, SETTLE_MS] = [5, 20];

export const hex = (text) => Buffer.from(text.replaceAll(" ", ""), "hex");

const FRAMERS = {
  tcp: (message, request) => tcpFrame(request.readUInt16BE(0), message),
  "rtu+tcp": rtuFrame,
  ascii: asciiFrame,
};
const UNFRAMERS = {
  tcp: (frame) => frame.subarray(6),
  "rtu+tcp": (frame) => frame.subarray(0, -2),
  ascii: (frame) => hex(frame.toString().slice(1, -4)),
};

/** On a serial port the link stands for the port itself, behind the client's own core. */
function transportFor(mode, timers, open) {
  if (mode !== "ascii") return () => ({ mode, label: "there", timers, mayArm: true, open });
  const openPort = async () => {
    const link = await open({});
    return { ...link, listen: ({ onData, onLost }) => Object.assign(link, { onData, onEnd: onLost }) };
  };
  return (settings) => new SerialTransport("there", settings(), timers, openPort);
}

export async function clientRig(mode, options = {}) {
  const clock = new VirtualClock();
  const running = new Set();
  const rig = { links: [], frames: [], disconnects: 0, refusal: undefined };

  // Time passes only in `wait`.
  function after(ms, action) {
    const cancel = clock.background.after(ms, () => running.delete(cancel) && action());
    running.add(cancel);
    return () => running.delete(cancel) && cancel();
  }
  async function open(events) {
    if (rig.refusal) throw rig.refusal;
    const link = {
      ...events,
      write: (bytes) => rig.frames.push(Buffer.from(bytes)),
      close: async (discard) => void (link.closed = { discard }),
    };
    rig.links.push(link);
    return link;
  }
  rig.client = new RoboteqClient(
    mode === "ascii" ? "./there" : `${mode}://there`,
    { profile: "v2", timeoutMs: TIMEOUT_MS, guardMs: GUARD_MS, onDisconnect: () => rig.disconnects++, ...options },
    transportFor(mode, { now: clock.now, after }, open),
  );

  /** Reads, or with `raw` writes. The object returned gains `bits` or `error`. */
  rig.ask = (text, raw, more) => {
    const { unit, address, register, index } = parseReference(raw === undefined ? "query" : "command", text, "v2");
    const given = { unit, ...(more instanceof AbortSignal ? { signal: more } : more) };
    const { client } = rig;
    const outcome = {};
    (raw === undefined ? client.readAddress(address, given) : client.writeRaw(register.name, index, raw, given)).then(
      (bits) => (outcome.bits = bits),
      (error) => (outcome.error = error),
    );
    return outcome;
  };

  /** What has gone out, as in "V:2" and "2/CG:1=500". */
  rig.sent = () =>
    rig.frames.map(UNFRAMERS[mode]).map((message) => {
      const name = `${message[0] === 1 ? "" : `${message[0]}/`}${labelAt(message.readUInt16BE(2), "v2")}`;
      return message[1] === 4 ? name : `${name}=${message.readInt32BE(7)}`;
    });

  /** The frame of a message, as a reply to the nth request. */
  rig.frame = (nth, message) => Buffer.from(FRAMERS[mode](hex(message), rig.frames.at(nth)));

  rig.replyTo = (nth, value = 0) => {
    const request = UNFRAMERS[mode](rig.frames.at(nth)).toString("hex");
    const isRead = request.slice(2, 4) === "04";
    const data = `04${value.toString(16).padStart(8, "0")}`;
    return rig.frame(nth, isRead ? request.slice(0, 4) + data : request.slice(0, 12));
  };

  rig.wait = (ms = 0) => clock.advance(ms);
  rig.hear = (...chunks) => {
    for (const chunk of chunks) rig.links.at(-1).onData(Buffer.from(chunk));
    return rig.wait();
  };
  rig.answer = (nth = -1, value = 0) => rig.hear(rig.replyTo(nth, value));
  rig.timersLeft = () => running.size;

  await rig.client.connect();
  await rig.wait(GUARD_MS);
  return rig;
}

// Ways to break a gateway from outside: by what it is told, and by what goes in and out. Each gives a `start` for a world.
import { startCore } from "../../support/bridges.js";
import { acknowledgement, asciiFrame, parseAscii, tcpFrame, valueReply } from "../../support/frames.js";
import { describeRequest } from "../../support/register-names.js";

/** No client gets this far with its ids. */
const HIDDEN_ID = 0x8000;
const HEADER_BYTES = 6;

const replyTo = (message) => (message[1] === 4 ? valueReply(message[0], 0) : acknowledgement(message));

/** The gateway is given other settings than the judge is. */
export const lie = (change) => (sections, options) =>
  startCore(sections, { ...options, settings: { ...options.settings, ...change(options.settings) } });

export const flipTrait = (address, trait) =>
  lie(({ commandTraits }) => ({
    commandTraits: commandTraits.with(address >> 5, commandTraits[address >> 5] ^ trait),
  }));

/** Part of its public interface is replaced. */
export const wrap = (replace) => (sections, options) => {
  const bridge = startCore(sections, options);
  return { ...bridge, ...replace(bridge, options) };
};

/**
 * `make` gives a function that each frame goes through, with its `name` such as "1/MS=2". It can `send` that or another
 * message, or `forge` its reply.
 */
export const tamperWithFrames = (make) => (sections, options) => {
  const { timeline, settings } = options;
  const tamper = make(timeline, settings);
  const onTransmit = (text) => {
    const message = parseAscii(text);
    tamper({
      name: describeRequest(message, settings.alignment),
      message,
      send: (other = message) => options.onTransmit(asciiFrame(other)),
      forge: () => timeline.after(0, () => bridge.receiveSerial(asciiFrame(replyTo(message)))),
    });
  };
  const bridge = startCore(sections, { ...options, onTransmit });
  return bridge;
};

/** The frames with such names are answered, and never sent. */
export const swallow = (names) =>
  tamperWithFrames(() => (frame) => (names.test(frame.name) ? frame.forge() : frame.send()));

/** The nth reply goes through `tamper`, which gives the replies to send in its place. */
export const tamperWithReply = (nth, tamper) =>
  wrap((bridge) => {
    let count = 0;
    const receiver = (peer) => (bytes) => (++count === nth ? tamper(bytes) : [bytes]).forEach(peer.receive);
    return { connect: (framing, peer) => bridge.connect(framing, { ...peer, receive: receiver(peer) }) };
  });

/**
 * Stands between the gateway and each Modbus TCP client. For each, `make` gives `onRequest(id, message)` and
 * `onReply(id, message)`. It can `pass` a request on, `slip` one in whose reply nobody gets, and `reply`.
 */
export const intercept = (make) =>
  wrap((bridge, { settings, onTransmit }) => ({
    connect(framing, peer) {
      if (framing !== "tcp") return bridge.connect(framing, peer);
      let isOpen = true;
      const pass = (id, message) => isOpen && socket.send(tcpFrame(id, message));
      const reply = (id, message) => peer.receive(tcpFrame(id, message));
      const tools = { pass, reply, slip: (message) => pass(HIDDEN_ID, message), bridge, settings, onTransmit };
      const { onRequest = pass, onReply = reply } = make(tools);
      const receive = (bytes) => idOf(bytes) === HIDDEN_ID || onReply(idOf(bytes), [...bytes.slice(HEADER_BYTES)]);
      const socket = bridge.connect(framing, { receive, close: () => ((isOpen = false), peer.close()) });
      const held = [];
      function send(bytes) {
        held.push(...bytes);
        if (held[3]) return socket.send(held);
        while (held.length >= HEADER_BYTES + held[5]) {
          const frame = held.splice(0, HEADER_BYTES + held[5]);
          onRequest(idOf(frame), frame.slice(HEADER_BYTES));
        }
      }
      return socket && { ...socket, send, reset: () => ((isOpen = false), socket.reset()) };
    },
  }));

/** Each reply to a Modbus TCP client goes through `change`. */
export const rewriteReplies = (change) =>
  intercept(({ reply }) => ({ onReply: (id, message) => reply(id, change(message)) }));

const idOf = (frame) => (frame[0] << 8) | frame[1];

/** A connection that breaks while it is idle is kept, and given to the next client. */
export const reuseConnections = wrap((bridge) => {
  const spare = [];
  return {
    connect(framing, peer) {
      const link = spare.find((one) => one.framing === framing && one.isOpen && !one.peer) ?? { framing, isOpen: true };
      const close = () => ((link.isOpen = false), link.peer?.close());
      link.peer = peer;
      link.socket ??= bridge.connect(framing, { receive: (bytes) => link.peer?.receive(bytes), close });
      return link.socket && { ...link.socket, reset: () => spare.push(Object.assign(link, { peer: null })) };
    },
  };
});

// Connections, requests and their steps, as the judge keeps them.
import { long, read } from "../support/frames.js";
import { motorOf, stopOf } from "./commands.js";

export const newSession = (framing) => ({
  framing,
  isOpen: true,
  /** Its client has sent its FIN. */
  hasEnded: false,
  /** It came when every place was taken, and so may be the one that is let in only to stop. */
  mayBeExtra: false,
  waiting: [],
  newest: null,
  /** A broadcast has no reply to show that it has left the queue. */
  broadcasts: 0,
  unsent: [],
  fullAt: -1,
  lastRequestAt: 0,
  /** That, or the time of a later copy. */
  lastHeardAt: 0,
  lastMotionAt: -1,
  /** By each motor's slot: the steps of its motion that were the last to be `asked` for, `sent` and `ended`. */
  asked: [],
  sent: [],
  ended: [],
  buttons: [],
});

/** One value to write, or with none, to read. */
export const newStep = (unit, address, value) => ({
  unit,
  address,
  value,
  motor: value === undefined ? 0 : motorOf(address),
  stop: value === undefined ? 0 : stopOf(address, value),
  isZero: false,
  /** A stop with its words swapped. */
  isGarbled: false,
  request: null,
  order: 0,
  sends: 0,
  isCarriedOut: false,
  isRefused: false,
  isAcknowledged: false,
  /** A stop in its own block wins over it. */
  isWaived: false,
  isReplaced: false,
  /** The setpoint in whose turn it may go. */
  carrier: null,
  /** The setpoint that has to go in its place. */
  successor: null,
  tallies: null,
  /** For a read: the oldest that its value may be, and the value that its client got. */
  freshFrom: 0,
  result: 0,
  /** For a STATE: a value of its unit has failed. */
  isBlind: false,
});

/** `refusal` is the exception that it has to get at once, if any. */
export function newRequest(message, steps, refusal = 0) {
  const request = {
    message,
    steps,
    refusal,
    isBroadcast: message[0] === 0 && message[1] === 0x10,
    isNarrow: false,
    /** Its reply does not say whether its write has failed. */
    hidesWrite: false,
    buttons: null,
    id: 0,
    session: null,
    at: 0,
    /** Nothing else of its connection's was waiting when it came. */
    isAlone: false,
    /** None of its motion may go. */
    isBarred: false,
    /** It holds a button that was never let go, so none of its buttons may act either. */
    isHeld: false,
    /** It may get 04. */
    mayBeBarred: false,
    /** It may do so as late as its turn, for a later request's, and stop what its connection has started since. */
    isDisowned: false,
    /** It may get 0B at once. */
    isSuspect: false,
    /** The least that its answered frames have taken. */
    ownMs: 0,
    isOver: false,
    exception: -1,
  };
  for (const step of steps) step.request = request;
  return request;
}

/** A read or a write at a controller's own address. */
export function directRequest(step, { unit = step.unit, alignment = 0, code = 4, refusal = 0 } = {}) {
  if (step.value === undefined) return newRequest(read(unit, step.address, 2, code), [step]);
  const bytes = long(step.value);
  const message = read(unit, step.address, 2, 0x10);
  message.push(4, bytes[alignment], bytes[1 ^ alignment], bytes[2 ^ alignment], bytes[3 ^ alignment]);
  return newRequest(message, [step], refusal);
}

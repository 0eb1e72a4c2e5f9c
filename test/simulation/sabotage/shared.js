// What the sabotages have in common: the worlds that are worth trying, and the vehicle's block.
import { word } from "../../support/frames.js";
import { OWN_UNIT } from "../commands.js";
import { intercept } from "./wrappers.js";

export const isSwift = ({ pollMs }) => !pollMs;
export const isLossy = ({ faultRate, hasHealthyDriver }) => faultRate >= 0.1 && !hasHealthyDriver;
export const isPlain = ({ arming, othersOnlyRead }) => !arming && !othersOnlyRead;
export const sendsBlocks = ({ dialect }) => dialect.framing === "tcp" && !dialect.isNarrow && !dialect.isCombined;
export const combines = ({ dialect }) => dialect.framing === "tcp" && !dialect.isNarrow && dialect.isCombined;

/** A write with function 10 of several wide values, from the vehicle's first setpoint on. */
export const isBlock = (message) =>
  message[0] === OWN_UNIT && message[1] === 0x10 && (message[2] << 8) + message[3] === 1000 && message[5] > 2;

/** A write of these bytes, from the nth entry on. */
export const writeEntries = (nth, bytes) => [
  OWN_UNIT,
  0x10,
  ...word(1000 + 2 * nth),
  0,
  bytes.length / 2,
  bytes.length,
  ...bytes,
];

/** A block's first setpoint is a request by itself. */
export const splitBlocks = intercept(({ pass, slip, reply }) => {
  const blocks = new Map();
  return {
    onRequest(id, message) {
      if (!isBlock(message) || message.slice(15).some(Boolean)) return pass(id, message);
      blocks.set(id, message);
      slip(writeEntries(0, message.slice(7, 11)));
      pass(id, writeEntries(1, message.slice(11)));
    },
    onReply: (id, message) => reply(id, blocks.has(id) && message[1] === 0x10 ? blocks.get(id).slice(0, 6) : message),
  };
});

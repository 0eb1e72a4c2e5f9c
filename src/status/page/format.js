/* global REGISTER_NAMES -- by address, from the build */
import { duration } from "../duration.ts";

const INDEX_MASK = 31;

export const number = (value, decimals = 0) =>
  value.toLocaleString("en", { minimumFractionDigits: decimals, maximumFractionDigits: decimals });

export function size(bytes) {
  if (bytes >= 1e9) return `${number(bytes / 1e9, 1)} GB`;
  return bytes >= 1e6 ? `${number(bytes / 1e6)} MB` : `${number(bytes / 1e3, 1)} kB`;
}

export const hex = (value, digits) => value.toString(16).toUpperCase().padStart(digits, "0");

/** "lateReplies" becomes "Late replies". */
export const words = (name) => name[0].toUpperCase() + name.slice(1).replace(/[A-Z]/g, (c) => ` ${c.toLowerCase()}`);

export function labelAt(address) {
  const [name, index] = [REGISTER_NAMES[address & ~INDEX_MASK], address & INDEX_MASK];
  if (!name) return `address ${address}`;
  return index ? `${name}:${index}` : name;
}

export const age = (ms) => (ms < 1500 ? "just now" : `${duration(Math.round(ms / 1000))} ago`);

/** By this device's clock, with the date unless that is today's. */
export function clockTime(ms) {
  const time = new Date(ms);
  const date = time.toDateString() === new Date().toDateString() ? "" : `${time.toLocaleDateString("sv")} `;
  return date + time.toTimeString().slice(0, 8);
}

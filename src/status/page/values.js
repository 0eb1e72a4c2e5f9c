import { describeFlags } from "../event-text.ts";
import { add, byId, setText } from "./dom.js";
import { age, hex, number } from "./format.js";
import { Trend } from "./trend.js";

const EXCEPTIONS = { 2: "No such register", 6: "Busy", 10: "The serial line is down", 11: "No reply" };
const NO_VALUE = "–";

function whyMissing(exception) {
  if (exception === null) return "Not read this time";
  return `${EXCEPTIONS[exception] ?? "Refused"} (exception ${hex(exception, 2)})`;
}

class Card {
  constructor({ name, title, meaning, flagNames }) {
    const item = add(byId("values"), "li", flagNames ? "card flags" : "card");
    setText(add(item, "h3"), title);
    setText(add(item, "p", "muted"), meaning === null ? `${name}, raw` : name);
    item.title = meaning ?? "Its meaning is unknown";
    const reading = add(item, "p", "reading");
    this.value = add(reading, "span");
    this.symbol = add(reading, "small");
    this.trend = new Trend(item);
    this.note = add(item, "p");
    this.age = add(item, "p", "muted age");
  }

  show(entry, time) {
    const { value, symbol, scale, exception, flagNames } = entry;
    this.ageMs = entry.ageMs;
    const [low, high] = this.trend.add(time, value, scale);
    const format = (amount) => number(amount, Math.max(0, Math.ceil(-Math.log10(scale))));
    if (value === null) return this.showMissing(whyMissing(exception), exception === null ? "muted" : "note bad");
    const isFault = value !== 0 && /\bFF$/.test(entry.name);
    setText(this.value, flagNames ? describeFlags(value, flagNames) || "none" : format(value), isFault ? "bad" : "");
    setText(this.symbol, symbol && ` ${symbol}`);
    const range = low === high ? "steady" : `${format(low)} to ${format(high)}`;
    setText(this.note, flagNames ? `0x${hex(value, 4)}` : range, "muted");
  }

  showAge(sinceMs) {
    setText(this.age, this.ageMs === null ? "" : `Read ${age(this.ageMs + sinceMs)}`);
  }

  showMissing(reason, className) {
    this.ageMs = null;
    this.showAge();
    setText(this.value, NO_VALUE, "");
    setText(this.symbol, "");
    setText(this.note, reason, className);
  }
}

let cards = [];
let layout;

/** Each controller's flags and battery, where the table lacks them. */
function vitalsOf({ controllers, controller, table }) {
  return controllers.flatMap(({ unit, faults, battery }) => {
    const prefix = controllers.length > 1 ? `Unit ${unit}: ` : "";
    const vitals = [
      { ...faults, name: "FF", title: `${prefix}Fault flags`, symbol: "", scale: 1, flagNames: controller.faultNames },
      { ...battery, name: "V:2", title: `${prefix}Battery voltage`, symbol: "V", scale: 0.1 },
    ];
    const isInTable = ({ name }) => table.some((entry) => entry.unit === unit && entry.name.split("/").pop() === name);
    return vitals.filter((vital) => !isInTable(vital)).map((vital) => ({ ...vital, unit, meaning: vital.title }));
  });
}

export function showValues(status, time) {
  const table = [...vitalsOf(status), ...status.table];
  // The bridge may have restarted with another table.
  const newLayout = table.map(({ unit, name }) => `${unit} ${name}`).join();
  if (newLayout !== layout) {
    layout = newLayout;
    byId("values").replaceChildren();
    cards = table.map((entry) => new Card(entry));
  }
  byId("no-values").hidden = status.table.length > 0;
  table.forEach((entry, i) => cards[i].show(entry, time));
}

export function showAges(sinceMs) {
  for (const card of cards) card.showAge(sinceMs);
}

export function blankValues() {
  for (const card of cards) card.showMissing("Not live", "muted");
}

// Checks each key on its own, and fills in the defaults.
import { didYouMean } from "../roboteq/suggest.js";
import { defaultConfig, type Draft, type Target } from "./config.js";
import { quote } from "./problems.js";
import { isSecret, SECTIONS, TOP_LEVEL } from "./schema.js";

/** Takes the key at fault and a sentence about it. */
export type Report = (key: string, problem: string) => void;

export const LONG_GUARD_MS = 250;
const FIXED_ADDRESS_KEYS = /^wifi\.(address|ip|gateway|netmask)$/;
const TOP_LEVEL_KEYS = Object.keys(TOP_LEVEL);

export function isObject(value: unknown): value is Record<string, unknown> {
  return typeof value === "object" && value !== null && !Array.isArray(value);
}

/** ", not …", for a value that is short and no secret. */
export function insteadOf(path: string, value: unknown): string {
  if (isSecret(path) || (typeof value === "object" && value !== null)) return "";
  return `, not ${typeof value === "string" ? quote(value) : String(value)}`;
}

function explainUnknown(path: string, key: string, known: string[]): string {
  if (FIXED_ADDRESS_KEYS.test(path)) {
    const remedy = "Have the router reserve one for the MAC address that flash and find print.";
    return `${quote(path)} is not a known key: Espruino cannot keep a fixed address. ${remedy}`;
  }
  const homes = [...SECTIONS].flatMap(([section, rules]) => (Object.hasOwn(rules, key) ? `"${section}"` : []));
  if (homes.length > 0) return `${quote(path)} is in the wrong place. It belongs in ${homes.join(" or ")}.`;
  if (SECTIONS.has(key) || TOP_LEVEL_KEYS.includes(key))
    return `${quote(path)} is in the wrong place. It belongs at the top level.`;
  return `${quote(path)} is not a known key.${didYouMean(key, known) || ` The keys here are ${known.join(", ")}.`}`;
}

/** The defaults of `guardMs` and `answerMs` fit the other defaults, so they give way in a file with timings of its own. */
function fitTimings(bus: Record<string, unknown>, written: unknown): void {
  const isSet = (key: string): boolean => isObject(written) && written[key] !== undefined;
  const hasOwnTries = isSet("timeoutMs") || isSet("retries");
  if (hasOwnTries && !isSet("guardMs")) bus.guardMs = LONG_GUARD_MS;
  if ((hasOwnTries || isSet("guardMs")) && !isSet("answerMs")) bus.answerMs = null;
}

/** A key that is wrong is reported, and keeps its default. */
export function readDraft(sections: Record<string, unknown>, target: Target, report: Report): Draft {
  const draft = defaultConfig(target) as unknown as Record<string, Record<string, unknown>>;
  for (const [section, values] of Object.entries(sections)) {
    const rules = SECTIONS.get(section);
    if (values === undefined) continue;
    if (!rules) {
      report(section, explainUnknown(section, section, [...TOP_LEVEL_KEYS, ...SECTIONS.keys()]));
    } else if (!isObject(values)) {
      report(section, `${section} must be an object, { … }, with any of the keys ${Object.keys(rules).join(", ")}.`);
    } else {
      for (const [key, value] of Object.entries(values)) {
        const path = `${section}.${key}`;
        if (value === undefined) continue;
        if (!Object.hasOwn(rules, key)) {
          report(path, explainUnknown(path, key, Object.keys(rules)));
          continue;
        }
        const canonical = rules[key].read(value);
        if (canonical === undefined) report(path, `${path} must be ${rules[key].allowed}${insteadOf(path, value)}.`);
        else draft[section][key] = canonical;
      }
    }
  }
  fitTimings(draft.bus, sections.bus);
  draft.failsafe.onStart ||= draft.failsafe.arming;
  return draft as unknown as Draft;
}

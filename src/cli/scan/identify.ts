import { type Alignment, realign } from "../../protocol/value.js";
import { COUNTERS_ADDRESS } from "../../gateway/view.js";
import { ALIGNMENTS, findAlignment } from "../../provision/doctor/byte-order.js";
import { type Profile, PROFILES } from "../../roboteq/definition.js";
import { parseReference } from "../../roboteq/reference.js";
import type { Answer } from "./asker.js";

/** What answers at a unit id. Null stands for what it would not tell. */
export interface Finding {
  readonly unit: number;
  readonly kind: "controller" | "bridge" | "other";
  readonly firmware: { readonly version: number; readonly date: string } | null;
  readonly profile: Profile | null;
  readonly alignment: Alignment | null;
}

type Ask = (address: number) => Promise<Answer>;

const isValue = (answer: Answer): answer is number => typeof answer === "number";
const addressOf = (query: string, profile: Profile = "v1"): number => parseReference("query", query, profile).address;

/** Only one byte order makes a date of the firmware's month, day and year. */
async function readFirmware(ask: Ask): Promise<Pick<Finding, "firmware" | "alignment"> | undefined> {
  const parts: number[] = [];
  for (const index of [1, 2, 3, 4]) {
    const answer = await ask(addressOf(`FIN:${index}`));
    if (!isValue(answer)) return undefined;
    parts.push(answer);
  }
  for (const alignment of ALIGNMENTS) {
    const [version, month, day, year] = parts.map((bits) => realign(bits, alignment));
    if (month < 1 || month > 12 || day < 1 || day > 31) continue;
    const date = [year, month, day].map((part) => String(part).padStart(2, "0")).join("-");
    return { firmware: { version, date }, alignment };
  }
  return undefined;
}

/** The digital inputs are at another address in each profile. */
async function findProfile(ask: Ask): Promise<Profile | null> {
  const fitting: Profile[] = [];
  for (const profile of PROFILES) if (isValue(await ask(addressOf("DI:1", profile)))) fitting.push(profile);
  return fitting.length === 1 ? fitting[0] : null;
}

/** Only reads, and nothing that a read would clear. Undefined if nothing answers. */
export async function identify(unit: number, ask: Ask): Promise<Finding | undefined> {
  const faults = await ask(addressOf("FF"));
  if (faults === "silent") return undefined;
  const unknown = { firmware: null, profile: null, alignment: null };
  if (faults === "refused")
    return { unit, kind: isValue(await ask(COUNTERS_ADDRESS)) ? "bridge" : "other", ...unknown };
  const valueAt = (address: number) => ask(address).then((answer) => (isValue(answer) ? answer : undefined));
  const told = (await readFirmware(ask)) ?? { alignment: (await findAlignment(valueAt)) ?? null };
  return { unit, kind: "controller", ...unknown, ...told, profile: await findProfile(ask) };
}

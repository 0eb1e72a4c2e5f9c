// Tells a controller's ^MDAL from values that make sense in only some byte orders. It only reads.
import { type Alignment, realign } from "../../protocol/value.js";
import { ExceptionError, TimeoutError } from "../../roboteq/errors.js";
import { parseReference } from "../../roboteq/reference.js";

export const ALIGNMENTS = [0, 1, 2, 3] as const;

/** Raw values, at the same address in each profile. The battery mostly settles it, but 25.6 V is 0.1 V when swapped. */
const CLUES = [
  { query: "V:2", least: 0, most: 4000 },
  { query: "FIN:2", least: 1, most: 12 },
  { query: "V:3", least: 3000, most: 6500 },
];

const isSilence = (error: unknown): boolean =>
  error instanceof TimeoutError ||
  (error instanceof ExceptionError && error.exception === "GatewayTargetFailedToRespond");

export const isBusy = (error: unknown): boolean =>
  error instanceof ExceptionError && error.exception === "ServerDeviceBusy";

/** A read that has waited behind another's timeout gets 06, so it is sent once more. */
export const unlessBusy = <T>(read: () => Promise<T>): Promise<T> =>
  read().catch((error: unknown) => (isBusy(error) ? read() : Promise.reject(error)));

const isRefusal = (error: unknown): boolean =>
  error instanceof ExceptionError && error.exception?.startsWith("Illegal") === true;

/**
 * `read` gives an address's bits, high byte first, or undefined if there are none. The result is undefined if the
 * values leave it open. It throws the failure of a unit that does not answer.
 */
export async function findAlignment(
  read: (address: number) => Promise<number | undefined>,
): Promise<Alignment | undefined> {
  let candidates: readonly Alignment[] = ALIGNMENTS;
  let silences = 0;
  for (const [asked, { query, least, most }] of CLUES.entries()) {
    const bits = await unlessBusy(() => read(parseReference("query", query, "v1").address)).catch((error: unknown) => {
      // One silence may be a lost frame, or an address that this model lacks.
      const isDead = isSilence(error) && ++silences === 2 && asked === 1;
      if (isDead || !(isSilence(error) || isRefusal(error))) throw error;
    });
    if (bits === undefined) continue;
    const fitting = candidates.filter((one) => realign(bits, one) >= least && realign(bits, one) <= most);
    if (fitting.length === 1) return fitting[0];
    if (fitting.length > 0) candidates = fitting;
  }
  return undefined;
}

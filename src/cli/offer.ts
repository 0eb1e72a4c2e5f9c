// Offers to put what a command has learnt into the user's file.
import { setKeys } from "../config/edit.js";
import { UserError } from "../user-error.js";

const canAsk = (): boolean => Boolean(process.stdin.isTTY && process.stdout.isTTY);

/** False where there is no terminal to ask on. */
export async function isWanted(message: string, signal?: AbortSignal): Promise<boolean> {
  if (!canAsk() || signal?.aborted) return false;
  const { confirm } = await import("@clack/prompts");
  return (await confirm({ message, signal })) === true;
}

/** After `flash`: offers to make the board the place where `read`, `write` and the others go. */
export async function offerToRecord(file: string, recorded: string | null, target: string): Promise<void> {
  if (target === recorded) return;
  if (await isWanted(`Record ${target} in ${file}, so that read, write and stop go there?`)) {
    try {
      setKeys(file, { target });
      return console.log("Recorded. Have the router reserve that address for the board.");
    } catch (error) {
      if (!(error instanceof UserError)) throw error;
      console.error(error.message);
    }
  } else if (canAsk()) return;
  console.log(`For read, write and stop to go there, set "target": "${target}" at the top of ${file}.`);
}

import { setKeys } from "../config/edit.js";
import { UserError } from "../user-error.js";

/** After `flash`: offers to make the board the place where `read`, `write` and the others go. */
export async function offerToRecord(file: string, recorded: string | null, target: string): Promise<void> {
  if (target === recorded) return;
  if (process.stdin.isTTY && process.stdout.isTTY) {
    const { confirm } = await import("@clack/prompts");
    const isWanted = await confirm({ message: `Record ${target} in ${file}, so that read, write and stop go there?` });
    if (isWanted !== true) return;
    try {
      setKeys(file, { target });
      return console.log("Recorded. Have the router reserve that address for the board.");
    } catch (error) {
      if (!(error instanceof UserError)) throw error;
      console.error(error.message);
    }
  }
  console.log(`For read, write and stop to go there, set "target": "${target}" at the top of ${file}.`);
}

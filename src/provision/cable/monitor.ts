// A board's log. Nothing is ever typed: a stray character could interrupt a bridge that drives motors.
import { stripVTControlCharacters } from "node:util";
import { attachTools } from "./espruino-tools.js";
import { openWire } from "./port.js";

/** A line as a terminal would leave it, without Espruino's prompt and without anything that a terminal acts on. */
export function cleanLine(bytes: string): string {
  const text = stripVTControlCharacters(Buffer.from(bytes, "latin1").toString());
  const afterPrompt = text.slice(text.trimEnd().lastIndexOf("\r") + 1).replace(/^>+/, "");
  return afterPrompt.replace(/(?!\t)\p{Cc}/gu, "").trimEnd();
}

/** Resolves when the port goes away. */
export async function monitor(port: string, onOpen: () => void, onLine: (line: string) => void): Promise<void> {
  const wire = await openWire(port);
  onOpen();
  await new Promise<void>((onClose, fail) => {
    const show = (raw: string): void => {
      const line = cleanLine(raw);
      if (line) onLine(line);
    };
    attachTools(wire, { onLine: show, onClose }).catch(fail);
  });
}

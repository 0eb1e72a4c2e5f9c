// The Linux build reports none of these: it shares a busy port, and carries on without a device that it cannot open.
import { once } from "node:events";
import { accessSync, constants, statSync } from "node:fs";
import { connect } from "node:net";
import { resolve } from "node:path";
import type { Config } from "../config/config.js";
import { ExitCode, UserError } from "../user-error.js";

const LISTENERS = { tcp: "Modbus TCP", rtuOverTcp: "RTU over TCP", http: "the status page" } as const;
const BIND_PROBLEMS: Record<string, string | undefined> = { EADDRINUSE: "is in use", EACCES: "needs privileges" };

/** Gives the device's absolute path. */
export function checkDevice(path: string | null): string {
  if (path === null)
    throw new UserError("serial.path is not set. Set it to the RS485 adapter's device.", ExitCode.Usage);
  try {
    accessSync(path, constants.R_OK | constants.W_OK);
  } catch (error) {
    const isForbidden = (error as NodeJS.ErrnoException).code === "EACCES";
    const problem = isForbidden
      ? "may not be opened by this user. Join its group, which is usually dialout."
      : "does not exist. Plug the adapter in, or correct serial.path.";
    throw new UserError(`${path} ${problem}`, ExitCode.Unreachable);
  }
  if (!statSync(path).isCharacterDevice()) {
    throw new UserError(`${path} is not a serial device. Correct serial.path.`, ExitCode.Usage);
  }
  return resolve(path);
}

/**
 * Gives the error's code. Listening would let in a client that is waiting for the bridge, only to drop it.
 * A connection from the port binds it just the same, and one to port 0 goes nowhere.
 */
async function tryBinding(localPort: number): Promise<string> {
  const [error] = await once(connect({ host: "127.0.0.1", port: 0, localPort }), "error");
  return error.code;
}

/** Gives the ports, in words. */
export async function checkPorts(listen: Config["listen"]): Promise<string> {
  const described: string[] = [];
  for (const [key, name] of Object.entries(LISTENERS)) {
    const port = listen[key as keyof typeof LISTENERS];
    if (port === null) continue;
    const problem = BIND_PROBLEMS[await tryBinding(port)];
    if (problem) throw new UserError(`Port ${port} ${problem}. Choose another with listen.${key}.`);
    described.push(`${name} on port ${port}`);
  }
  return described.join(", ");
}

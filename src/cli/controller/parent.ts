// Whether the program that started this one is still there. It may have gone before this one could first look.
import { readFileSync } from "node:fs";

const POLL_MS = 100;
const INIT = 1;

export interface Kin {
  readonly pid: number;
  readonly parent: number;
  readonly group: number;
  readonly session: number;
}

/** Undefined where the system has no /proc, or the process is gone. */
function kinOf(pid: number): Kin | undefined {
  try {
    const [, parent, group, session] = readFileSync(`/proc/${pid}/stat`, "latin1").split(") ").at(-1)!.split(" ");
    return { pid, parent: Number(parent), group: Number(group), session: Number(session) };
  } catch {
    return undefined;
  }
}

function isAlive(pid: number): boolean {
  try {
    return process.kill(pid, 0);
  } catch (error) {
    return (error as NodeJS.ErrnoException).code === "EPERM";
  }
}

/** Whether a process's parent only took it in, when the one that started it ended. `isService`: init did start it. */
export function wasAdopted(child: Kin, lookUp = kinOf, isService = false): boolean {
  const parent = lookUp(child.parent);
  if (!parent) return false;
  if (child.session === child.pid) return parent.pid === INIT && !isService;
  // Unless it began a session, a child is in that of the process that started it.
  if (child.session !== parent.session) return true;
  // In a container, init may share the session. A group that is neither's, and has lost its leader, was another's.
  return parent.pid === INIT && ![child.pid, parent.group].includes(child.group) && !lookUp(child.group);
}

/** npm runs a shell between itself and this process, which outlives it. */
const npmShell = (): Kin | undefined => (process.env.npm_lifecycle_event ? kinOf(process.ppid) : undefined);

function isOrphan(): boolean {
  const { pid, ppid, env } = process;
  const [self, shell] = [kinOf(pid), npmShell()];
  // Windows keeps the dead parent's id.
  if (!self) return ppid === INIT || !isAlive(ppid);
  const isService = env.SYSTEMD_EXEC_PID ? Number(env.SYSTEMD_EXEC_PID) === pid : Boolean(env.INVOCATION_ID);
  return wasAdopted(self, kinOf, isService) || (shell !== undefined && wasAdopted(shell, kinOf, true));
}

const lineage = (): string => [process.ppid, isAlive(process.ppid), npmShell()?.parent].join();

/** Aborts when the program that started this one has gone, and at once if it has already. */
export function orphaning(): AbortSignal {
  const controller = new AbortController();
  const atFirst = lineage();
  if (isOrphan()) controller.abort();
  setInterval(() => lineage() !== atFirst && controller.abort(), POLL_MS).unref();
  return controller.signal;
}

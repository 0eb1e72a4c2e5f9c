/** The signals that ask a process to end; SIGBREAK is Windows' Ctrl-Break. Whatever may hold a motor handles them all. */
export const ENDING_SIGNALS = ["SIGINT", "SIGTERM", "SIGHUP", "SIGQUIT", "SIGBREAK"];

let wasAsked = false;

export const wasAskedToEnd = (): boolean => wasAsked;

/** From then on only the command ends the process, so a second signal cannot cut its stops short. */
export function onAskedToEnd(listener: () => void, ...moreSignals: NodeJS.Signals[]): void {
  for (const signal of [...ENDING_SIGNALS, ...moreSignals]) {
    process.on(signal, () => {
      wasAsked = true;
      listener();
    });
  }
}

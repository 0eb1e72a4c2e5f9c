/** The signals that ask a process to end. Whatever may have set a motor going handles them all. */
export const ENDING_SIGNALS = ["SIGINT", "SIGTERM", "SIGHUP", "SIGQUIT"];

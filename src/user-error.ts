/** The process's exit codes. docs/reference/commands.md lists them for users. */
export const ExitCode = {
  /** Anything that the others do not cover. */
  Failure: 1,
  /** The command line or the configuration is wrong. */
  Usage: 2,
  /** The bridge, the controller or the board could not be reached, or did not answer. */
  Unreachable: 3,
  /** The request was answered with a Modbus exception. */
  Refused: 4,
} as const;

/** A failure that the user can mend. Its message gives cause and remedy, and is shown without a stack trace. */
export class UserError extends Error {
  override readonly name = "UserError";

  constructor(
    message: string,
    readonly exitCode: number = ExitCode.Failure,
  ) {
    super(message);
  }
}

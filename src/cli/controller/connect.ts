import { ExitCode, UserError } from "../../user-error.js";
import { type ClientOptions, RoboteqClient } from "../../client/client.js";
import {
  ARMING_ADVICE,
  ConnectionError,
  ExceptionError,
  InvalidRequestError,
  RoboteqError,
  TimeoutError,
} from "../../roboteq/errors.js";
import { type ControllerOptions, DEMO_TARGET, type TargetOptions } from "./options.js";

/** An error that a request ended with. Anything else is a bug, and is thrown on. */
export function asFailure(error: unknown): RoboteqError {
  if (!(error instanceof RoboteqError)) throw error;
  // That advice is for programs.
  error.message = error.message.replace(ARMING_ADVICE, "");
  return error;
}

/** Whether the controller's answer is missing, so that nobody knows what became of the request. */
export function isUnanswered(error: unknown): boolean {
  if (error instanceof ExceptionError) return error.exception === "GatewayTargetFailedToRespond";
  return error instanceof TimeoutError || error instanceof ConnectionError;
}

export function exitCodeOf(error: RoboteqError): number {
  if (error instanceof InvalidRequestError) return ExitCode.Usage;
  if (!(error instanceof ExceptionError)) return ExitCode.Unreachable;
  // The bridge's way of saying that it could not reach the controller.
  return error.exception?.startsWith("Gateway") ? ExitCode.Unreachable : ExitCode.Refused;
}

/** Tells of a failure that does not end the command. The first one sets the exit code. */
export function reportFailure(error: RoboteqError, message = error.message): void {
  console.error(message);
  process.exitCode ||= exitCodeOf(error);
}

export function asUserError(error: unknown): UserError {
  if (error instanceof UserError) return error;
  const failure = asFailure(error);
  return new UserError(failure.message, exitCodeOf(failure));
}

/** Wraps a command's action, so that a failed request ends it with one line and the right exit code. */
export function explained<Args extends unknown[]>(action: (...args: Args) => Promise<void>): typeof action {
  return (...args) => action(...args).catch((error: unknown) => Promise.reject(asUserError(error)));
}

type ConnectOptions = TargetOptions & Partial<ControllerOptions> & Pick<ClientOptions, "onDisconnect">;

export const DEMO_ADVICE = 'Start the demo with "roboteq-bridge demo", or name a bridge with --target.';

/** The first request connects, so a stop can go on trying. */
export async function withLazyClient<T>(
  options: ConnectOptions,
  use: (client: RoboteqClient) => Promise<T>,
): Promise<T> {
  const { target, unit, profile, alignment, mixed, baud, timeout: timeoutMs, onDisconnect } = options;
  const client = new RoboteqClient(target, { unit, profile, alignment, mixed, baud, timeoutMs, onDisconnect });
  try {
    return await use(client);
  } finally {
    await client.close();
  }
}

export function withClient<T>(options: ConnectOptions, use: (client: RoboteqClient) => Promise<T>): Promise<T> {
  return withLazyClient(options, async (client) => {
    await client.connect().catch((error: unknown) => {
      if (options.target !== DEMO_TARGET) throw error;
      throw new UserError(`${asFailure(error).message} ${DEMO_ADVICE}`, ExitCode.Unreachable);
    });
    return use(client);
  });
}

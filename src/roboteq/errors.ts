import { ExceptionCode, type ExceptionName } from "../protocol/exceptions.js";

/** Every way in which a request fails, but for its AbortSignal's own reason. */
export class RoboteqError extends Error {}

/** A target, name, index or value that no controller could accept. Nothing was sent. */
export class InvalidRequestError extends RoboteqError {
  override readonly name = "InvalidRequestError";
}

/** The client withdrew the request while it waited its turn. Nothing was sent. */
export class CancelledError extends RoboteqError {
  override readonly name = "CancelledError";
}

/** No reply came. A command may or may not have been carried out. */
export class TimeoutError extends RoboteqError {
  override readonly name = "TimeoutError";
}

/** The connection could not be made, or ended. */
export class ConnectionError extends RoboteqError {
  override readonly name = "ConnectionError";

  constructor(
    message: string,
    /** If so, a command may or may not have been carried out. */
    readonly wasSent = false,
    options?: ErrorOptions,
  ) {
    super(message, options);
  }
}

const LIKELY_CAUSES: Partial<Record<ExceptionName, string>> = {
  IllegalFunction:
    "the bridge is being updated or is read-only, this computer is not in its listen.allow, or this is not a Roboteq",
  IllegalDataAddress: "this unit has no such register or index; check the profile",
  ServerDeviceFailure: "the motor is locked until this connection has brought it to rest (failsafe.arming)",
  Acknowledge: "the bridge has many stops waiting; it will act on this one, but not report the outcome",
  ServerDeviceBusy: "the request was cancelled by a stop, waited too long, or found the queue or the bridge full",
  GatewayPathUnavailable: "the bridge has lost its serial port",
  GatewayTargetFailedToRespond: "the bridge got no reply; check the unit, the index, the profile and the wiring",
};

const nameOf = (code: number): ExceptionName | undefined =>
  (Object.keys(ExceptionCode) as ExceptionName[]).find((name) => ExceptionCode[name] === code);

/** "exception 0B (GatewayTargetFailedToRespond)" */
export function describeException(code: number): string {
  return `exception ${code.toString(16).toUpperCase().padStart(2, "0")} (${nameOf(code) ?? "unknown"})`;
}

/** The bridge or the controller answered with a Modbus exception. */
export class ExceptionError extends RoboteqError {
  override readonly name: string = "ExceptionError";
  /** Undefined for a code that Modbus does not define. */
  readonly exception: ExceptionName | undefined;

  constructor(
    what: string,
    readonly code: number,
  ) {
    const exception = nameOf(code);
    const cause = exception && LIKELY_CAUSES[exception];
    super(`${what} got ${describeException(code)}${cause ? `: ${cause}` : ""}.`);
    this.exception = exception;
  }
}

export const ARMING_ADVICE = " Call arm() when a person asks for a start, and not before.";

/** Exception 04: this connection may not move that motor, or has not let go of a button. */
export class LockedError extends ExceptionError {
  override readonly name = "LockedError";

  /** `message` is for a lock that was read rather than met. */
  constructor(what: string, message?: string) {
    super(what, ExceptionCode.ServerDeviceFailure);
    this.message = message ?? this.message + ARMING_ADVICE;
  }
}

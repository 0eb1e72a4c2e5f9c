// The package's public surface. Each name is a promise; docs/reference/library.md describes them.

export { RoboteqClient } from "./client/client.js";
export type { ClientOptions, RequestOptions, Roboteq, TableCommands, TableValues } from "./client/api.js";
export type { Configuration } from "./config/source.js";
export type { CauseName, StateName } from "./roboteq/motor-states.js";
export {
  CancelledError,
  ConnectionError,
  ExceptionError,
  InvalidRequestError,
  LockedError,
  RoboteqError,
  TimeoutError,
} from "./roboteq/errors.js";
export type { Reading } from "./roboteq/values.js";
export { type CommandName, listRegisters, type QueryName, type Register } from "./roboteq/registers.js";
export type { Profile } from "./roboteq/definition.js";
export type { Alignment } from "./protocol/value.js";
export { ExceptionCode, type ExceptionName } from "./protocol/exceptions.js";

export { SimulatedController, type SimulatedControllerOptions, type SimulatedState } from "./simulator/controller.js";
export type { Conditions, MotorConditions } from "./simulator/conditions.js";
export type { OperatingMode } from "./roboteq/modes.js";
export { type BusRequest, type Fault, SimulatedBus, type SimulatedBusOptions } from "./simulator/bus.js";

export { Gateway } from "./gateway/gateway.js";
export { CLOCK_MASK } from "./gateway/clock.js";
export { EVENT_NAMES } from "./gateway/events.js";
export type { Peer, Platform } from "./gateway/platform.js";
export type { Settings } from "./gateway/settings.js";
export { settingsFrom } from "./config/settings-from.js";
export { plainByteOps } from "./protocol/plain-byte-ops.js";
export { RTU_REQUESTS } from "./protocol/rtu.js";
export { TCP } from "./protocol/tcp.js";

// roboteq-bridge/testing. Each name is a promise; docs/testing.md describes them.

export { createRig, type Rig, type RigClient, type RigClientOptions, type RigEvent, type RigOptions } from "./rig.js";
export type { RigController, RigMotor } from "./handles.js";
export type { RigFrame, RigLine } from "./line.js";
export type { RigNetwork } from "./network.js";
export type { ProgramClock } from "./program-clock.js";

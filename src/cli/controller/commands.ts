import type { Command } from "commander";
import { addEstopCommand } from "../estop.js";
import { addReadCommand } from "../read.js";
import { addRegistersCommand } from "../registers.js";
import { addReleaseCommand } from "../release.js";
import { addScanCommand } from "../scan.js";
import { addSetupCommand } from "../setup.js";
import { addSimulateCommand } from "../simulate.js";
import { addStopCommand } from "../stop.js";
import { addTableCommand } from "../table.js";
import { addWatchCommand } from "../watch.js";
import { addWriteCommand } from "../write.js";

const COMMANDS = [
  addSetupCommand,
  addReadCommand,
  addWriteCommand,
  addStopCommand,
  addEstopCommand,
  addReleaseCommand,
  addWatchCommand,
  addScanCommand,
  addRegistersCommand,
  addTableCommand,
  addSimulateCommand,
];

export function addControllerCommands(program: Command): void {
  for (const add of COMMANDS) add(program);
}

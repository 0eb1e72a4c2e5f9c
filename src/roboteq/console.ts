// What a controller's console and its settings are like. Model-compiled from Roboteq's user manuals and public drivers.

export const CONSOLE_BAUD = 115200;
/** Sent alone, the first is answered with the second. */
export const [PING, PONG] = ["\x05", "\x06"];
export const SAVE = "%EESAV";
export const RESET = "%RESET 321654987";
export const END_TELEMETRY = "# C";

/** In ^DMOD. */
export const ASCII_ON_RS485 = 4;
/** By their numbers in ^RSBR. */
export const BAUDS = [115200, 57600, 38400, 19200, 9600];
export const MAX_NODE = 127;
export const FACTORY_WATCHDOG_MS = 1000;
/** By their numbers in ^CPRI, as public drivers use them. */
export const COMMAND_SOURCES = ["serial", "pulse", "analog"];

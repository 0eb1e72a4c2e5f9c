import type { BoardSettings } from "../src/gateway/firmware.js";
import { startBridge } from "./bridge.js";

const settings = JSON.parse(require("Storage").read(global.roboteqBridge!.files!.settings)!) as BoardSettings;
startBridge(settings.gateway, settings, {
  write: (text) => Serial2.write(text),
  listen: (onData) => Serial2.on("data", onData),
});

import type { BoardSettings } from "../src/gateway/firmware.js";

const FIRST_PAUSE_MS = 1000;
/** Each Wi-Fi event leaks a few blocks, so attempts must thin out. A machine that drives back into range waits this. */
const LONGEST_PAUSE_MS = 30000;
/** Time for a scan, the handshake and DHCP. An attempt can end in silence. */
const ATTEMPT_MS = 15000;

/** Gets the address on joining, or the reason on each loss or failure. */
export type WifiListener = (ip?: string, failure?: string) => void;

/** Joins, and rejoins for ever. It goes by events and its own timer: on 2v29 a failed `connect` never calls back. */
export function stayJoined(wifi: EspruinoWifi, settings: BoardSettings, onChange: WifiListener): void {
  const ssid = atob(settings.ssid!);
  const password = atob(settings.password);
  const hostname = settings.hostname;
  let pauseMs = FIRST_PAUSE_MS;
  let timer: number | undefined;

  const cancel = (): void => {
    if (timer) clearTimeout(timer);
    timer = undefined;
  };
  const fail = (reason: string): void => {
    cancel();
    timer = setTimeout(join, pauseMs);
    pauseMs = Math.min(2 * pauseMs, LONGEST_PAUSE_MS);
    onChange(undefined, reason);
  };
  const join = (): void => {
    timer = setTimeout(fail, ATTEMPT_MS, "TIMEOUT");
    // `connect` would keep an access point going.
    wifi.stopAP();
    wifi.connect(ssid, { password });
  };

  wifi.on("associated", () => {
    // The interface is sure to be up now, and DHCP has yet to finish.
    wifi.setHostname(hostname);
    wifi.setConfig({ powersave: "none" });
  });
  wifi.on("connected", (details) => {
    cancel();
    pauseMs = FIRST_PAUSE_MS;
    onChange(details.ip);
  });
  wifi.on("disconnected", (details) => fail(details.msg));
  join();
  wifi.setHostname(hostname);
}

const CAUSES: readonly (readonly [RegExp, string])[] = [
  [/NO_AP_FOUND/, "No network of that name is in range. Check wifi.ssid, and that the network is on 2.4 GHz."],
  [/HANDSHAKE_TIMEOUT|AUTH_FAIL|AUTH_EXPIRE|MIC_FAILURE/, "The password is probably wrong, or the signal too weak."],
  [/BEACON_TIMEOUT|LINK_LOST/, "The signal is too weak, or the access point has gone."],
  [/NO_ADDRESS/, "The board reaches the access point, but no DHCP server gives it an address."],
  [/ASSOC_TOOMANY/, "The access point takes no more stations."],
  [/CIPHER|AKMP|RSN|802_1X/, "The board cannot use this network's security. It needs WPA2 with a password."],
];

/** Says what Espruino's reason for not being on the network is likely to mean. */
export function explainWifiFailure(reason: string | undefined): string {
  const cause = CAUSES.find(([pattern]) => pattern.test(reason ?? ""))?.[1];
  const fallback = "Check wifi.ssid and the password, and that the network is on 2.4 GHz and has a DHCP server.";
  return `${cause ?? fallback}${reason ? ` (${reason})` : ""}`;
}

// The addresses and networks of `listen.allow`.
import { BlockList, isIP } from "node:net";
import { decimalAddress } from "../roboteq/target.js";
import type { Rule } from "./rules.js";

function parseNetwork(text: string): [address: string, prefix: number, family: "ipv4" | "ipv6"] | undefined {
  const [, written = "", prefix] = /^([^/%]+)(?:\/(\d{1,3}))?$/.exec(text) ?? [];
  const address = decimalAddress(written) ?? "";
  const version = isIP(address);
  const bits = version === 4 ? 32 : 128;
  if (!version || Number(prefix) > bits) return undefined;
  return [address, Number(prefix ?? bits), version === 4 ? "ipv4" : "ipv6"];
}

export const NETWORK: Rule<string> = {
  allowed: 'an IP address or a network, as in "192.0.2.7" or "192.0.2.0/24"',
  json: { type: "string", pattern: "^[0-9A-Fa-f.:]+(/[0-9]{1,3})?$" },
  read: (value) => (typeof value === "string" && parseNetwork(value.trim()) ? value.trim() : undefined),
};

/** Tells whether an address is in one of the networks. An IPv4 address also matches in its IPv6 form. */
export function memberOf(networks: readonly string[]): (address: string) => boolean {
  const list = new BlockList();
  for (const network of networks) list.addSubnet(...parseNetwork(network)!);
  return (address) => list.check(address.replace(/%.*/, ""), address.includes(":") ? "ipv6" : "ipv4");
}

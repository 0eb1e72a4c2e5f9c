import type { Profile } from "../roboteq/definition.js";
import { labelAt } from "../roboteq/reference.js";
import { findRegister } from "../roboteq/registers.js";
import type { Naming } from "./event-text.js";

export function namingOf(profile: Profile): Naming {
  return { labelAt: (address) => labelAt(address, profile), faultNames: findRegister("query", "FF", profile)!.flags! };
}

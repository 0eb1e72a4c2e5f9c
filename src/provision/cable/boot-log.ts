// What a chip's ROM says when Espruino does not start. Only a chip without a program needs to be erased.
const SIGNS = {
  brownOut: /Brownout detector was triggered|rst:0x[0-9a-f]+ \(\w*BROWN_?OUT/i,
  downloadMode: /waiting for download|boot:0x[0-9a-f]+ \(DOWNLOAD/i,
};

export type Hindrance = keyof typeof SIGNS;

export const HINDRANCES: Record<Hindrance, string> = {
  brownOut:
    "The chip reports a brown-out: its supply sags. Try a shorter cable, another USB port or a stronger supply. " +
    "Erasing it would not help.",
  downloadMode:
    "The chip is waiting in download mode, so it runs no program. Let go of BOOT, take any wire off that pin, and " +
    "press reset. Nothing needs to be erased.",
};

export const hindranceIn = (line: string): Hindrance | undefined =>
  (Object.keys(SIGNS) as Hindrance[]).find((name) => SIGNS[name].test(line));

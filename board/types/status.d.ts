// The part of Espruino that only the status page uses.

interface EspruinoStorage {
  /** Empty past the file's end. */
  read(name: string, offset: number, length: number): string | undefined;
}

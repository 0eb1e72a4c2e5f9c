// The host writes /status.json ahead of time, with all its names, as a template. In place of each live value stands
// MARK, one of these kinds with any arguments after commas, and MARK again. A board keeps the template in Storage, so
// kinds are only ever added.

/** JSON.stringify never leaves a control character in text, so nothing that a user configures can forge this. */
export const MARK = "\x01";

export const FIELD_RSSI = 0;
export const FIELD_FREE_BYTES = 1;
export const FIELD_LAST_RESTART = 2;
export const FIELD_LINE_UP = 3;
export const FIELD_CLIENTS = 4;
/** These two give the members of a list, without its brackets. */
export const FIELD_UNITS = 5;
export const FIELD_LEASES = 6;
/** Takes the counter's number. Only the templates of 0.1.0 and 0.2.0 have it. */
export const FIELD_COUNTER = 7;
/** Takes the table entry's number, a factor, and how many decimals to show. */
export const FIELD_VALUE = 8;
/** Takes the table entry's number, and gives the key `ageMs` too. */
export const FIELD_EXCEPTION = 9;
/** Lists, like FIELD_UNITS. */
export const FIELD_PENDING_STOPS = 10;
export const FIELD_EVENTS = 11;
export const FIELD_RECEIVE = 12;
/** Takes the text that goes before each counter, and gives the members of an object. It must fit in one piece. */
export const FIELD_COUNTERS = 13;
/** A list. */
export const FIELD_MOTORS = 14;

import { hex } from "../support/frames.js";
import { checkNoneOwed } from "./promises/one-reply.js";
import { Violation } from "./violation.js";

const OUTCOMES = Array.from({ length: 256 }, (_, exception) => (exception ? hex([exception]) : "ok"));

/** The sockets of one life of the bridge. It shows the judge all that passes, and counts it. */
export class Network {
  connections = [];
  seen = { requests: 0, replies: 0, framesSent: 0, connections: 0 };
  #mayDrop = false;

  /** `losesEnded`: a socket is gone with its client's FIN, as a board's is. */
  constructor(world, losesEnded) {
    Object.assign(this, { world, losesEnded, judge: world.judge, totals: world.totals });
  }

  /** The connections that can still get a reply. */
  get listening() {
    return this.connections.filter(({ session }) => session.isOpen && !this.#isMute(session));
  }

  connect(connection, peer) {
    const { bridge, settings } = this.world;
    const socket = this.mayDrop(() => bridge.connect(connection.session.framing, peer));
    const open = (this.connections = this.connections.filter(({ session }) => session.isOpen));
    if (!socket && !open.some(({ session }) => session.mayBeExtra))
      throw new Violation("room to stop", "a connection was refused");
    if (!socket) return null;
    connection.session.mayBeExtra = open.length >= settings.maxClients;
    this.count("connections");
    open.push(connection);
    return socket;
  }

  /** Does something for which the bridge may close a connection that is waiting for replies. */
  mayDrop(action) {
    this.#mayDrop = true;
    const result = action();
    this.#mayDrop = false;
    return result;
  }

  deliver(session, request, send) {
    this.count("requests");
    this.judge.deliver(session, request, send);
  }

  deliverCopy(session, send) {
    this.count("requests");
    this.judge.noteCopy(session);
    send();
  }

  noteReply(session, bytes) {
    const request = this.judge.noteReply(session, bytes);
    const outcome = OUTCOMES[request.exception];
    this.seen.replies++;
    this.totals.outcomes[outcome] = (this.totals.outcomes[outcome] ?? 0) + 1;
    return request;
  }

  noteDropped(session) {
    if (!this.#mayDrop && !session.mayBeExtra && !this.#isMute(session)) checkNoneOwed(session);
    this.judge.noteClosed(session);
  }

  count(name) {
    this.seen[name]++;
    this.totals[name]++;
  }

  #isMute({ hasEnded }) {
    return hasEnded && this.losesEnded;
  }
}

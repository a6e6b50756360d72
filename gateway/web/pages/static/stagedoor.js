// Stagedoor's browser client. stagedoor.d.ts describes it, and tsc holds this file to that description.

/** @import * as Declared from "./stagedoor.js" */
/** @typedef {{ httpStatus: number, retryAfter: number | null, body: any }} Answer */

const DEVICE_KEY = "stagedoor.device";
const FIRST_WAIT_SECONDS = 0.25;
// The gateway repeats a lost reply for this long.
const REPEAT_SECONDS = 30;

export class StagedoorError extends Error {
  name = "StagedoorError";
}

/** @type {typeof Declared.devicePrint} */
export function devicePrint() {
  // Screen size, fonts and the like change with each update, and anyone can guess them.
  try {
    let identifier = localStorage.getItem(DEVICE_KEY);
    if (!identifier) {
      const bytes = crypto.getRandomValues(new Uint8Array(32));
      identifier = Array.from(bytes, (byte) => byte.toString(16).padStart(2, "0")).join("");
      localStorage.setItem(DEVICE_KEY, identifier);
    }
    return { identifier };
  } catch {
    return {};
  }
}

/** @type {(seconds: number, signal?: AbortSignal) => Promise<void>} */
function sleep(seconds, signal) {
  return new Promise((resolve) => {
    const wake = () => {
      clearTimeout(timer);
      signal?.removeEventListener("abort", wake);
      resolve();
    };
    const timer = setTimeout(wake, signal?.aborted ? 0 : seconds * 1000);
    signal?.addEventListener("abort", wake);
  });
}

/**
 * Whether the reply is `bsy`. Its code and HTTP status can be renamed, so it is known by its shape:
 * the only failure that leaves the authId good, allows the move, and has nothing to add.
 * @type {(reply: any, move: Declared.Move, authId: string) => boolean}
 */
function isBusy(reply, move, authId) {
  const reason = reply.failureReasons?.[0];
  const hasDetails = ["field", "secondsRemaining", "requestId"].some((detail) => reason?.[detail] !== undefined);
  return reply.status === "fail" && reply.authId === authId && reply.next.includes(move) && !hasDetails;
}

/** @implements {Declared.Stagedoor} */
export class Stagedoor {
  #options;
  #baseUrl;
  /** @type {Declared.Reply | null} */
  #reply = null;
  /** @type {Promise<unknown>} */
  #lastMove = Promise.resolve();
  /** @type {Map<string | undefined, Promise<Declared.RefreshReply>>} */
  #refreshes = new Map();

  /** @param {Declared.Options} options */
  constructor(options = {}) {
    this.#options = options;
    this.#baseUrl = String(options.baseUrl ?? import.meta.url.replace(/\/[^/?#]*([?#].*)?$/, "")).replace(/\/$/, "");
  }

  get reply() {
    return this.#reply;
  }

  /** @type {Declared.Stagedoor["credentials"]} */
  credentials(userId, password, options = {}) {
    return this.#inTurn(async () => {
      this.#reply = null;
      const body = { ...options, userId, password, devicePrint: options.devicePrint ?? devicePrint() };
      // Each try would count against the password's lock, and a reCAPTCHA token is good only once.
      return (await this.#send("/authenticate", { body })).body;
    });
  }

  /** @type {Declared.Stagedoor["otp"]} */
  otp(delivery) {
    return this.#move("otp", { secondFactor: "otp", delivery });
  }

  /** @type {Declared.Stagedoor["resendOtp"]} */
  resendOtp(delivery = this.#reply?.stage === "otp" ? this.#reply.delivery : undefined) {
    return this.#move("resendOtp", { secondFactor: "otp", resendOtp: true, delivery });
  }

  /** @type {Declared.Stagedoor["passcode"]} */
  passcode(passcode) {
    return this.#move("passcode", { passcode });
  }

  kba() {
    return this.#move("kba", { secondFactor: "kba" });
  }

  /** @type {Declared.Stagedoor["kbaAnswer"]} */
  kbaAnswer(answer) {
    return this.#move("kbaAnswer", { kbaAnswer: answer });
  }

  /** @type {Declared.Stagedoor["nppi"]} */
  nppi(details) {
    return this.#move("nppi", { secondFactor: "nppi", nppi: details });
  }

  /** @type {Declared.Stagedoor["approval"]} */
  approval(authenticatorId) {
    return this.#move("approval", { secondFactor: "approval", authenticatorId });
  }

  poll() {
    return this.#move("poll", { poll: true });
  }

  /** @type {Declared.Stagedoor["waitForApproval"]} */
  async waitForApproval({ signal } = {}) {
    await this.#lastMove;
    let reply = this.#reply;
    if (!reply) throw new StagedoorError("No sign-in is under way.");
    while (reply.stage === "approval") {
      await sleep(reply.approval.pollAfter, signal);
      // A move made meanwhile, such as `cancel`, may have left nothing to poll for.
      await this.#lastMove;
      reply = this.#reply ?? reply;
      if (signal?.aborted || this.#reply?.stage !== "approval") break;
      // Never aborted: its reply holds the next authId.
      reply = await this.poll();
      if (reply.status === "fail") break;
    }
    return reply;
  }

  /** @type {Declared.Stagedoor["saveDevice"]} */
  saveDevice(save) {
    return this.#move("saveDevice", { saveDevice: save });
  }

  cancel() {
    return this.#move("cancel", { cancel: true });
  }

  /** @type {Declared.Stagedoor["session"]} */
  async session({ accessToken } = {}) {
    const { httpStatus, body } = await this.#sendUntilAnswered("/session", { accessToken });
    if (httpStatus === 401) return null;
    if (body.status === "fail") throw new StagedoorError("The session could not be checked.", { cause: body });
    return body;
  }

  /** @type {Declared.Stagedoor["refresh"]} */
  refresh({ refreshToken } = {}) {
    const shared =
      this.#refreshes.get(refreshToken) ??
      this.#sendUntilAnswered("/refresh", { body: { refreshToken } })
        .then((answer) => answer.body)
        .finally(() => this.#refreshes.delete(refreshToken));
    this.#refreshes.set(refreshToken, shared);
    return shared;
  }

  /** @type {Declared.Stagedoor["logout"]} */
  async logout({ accessToken, refreshToken } = {}) {
    // A refresh that came back later would set the cookies again.
    await Promise.allSettled(this.#refreshes.values());
    return (await this.#sendUntilAnswered("/logout", { accessToken, body: { refreshToken } })).body;
  }

  /** @type {(work: () => Promise<Declared.Reply>) => Promise<Declared.Reply>} */
  #inTurn(work) {
    const move = this.#lastMove.then(work).then((reply) => (this.#reply = reply));
    this.#lastMove = move.catch(() => {});
    return move;
  }

  /** @type {(move: Declared.Move, fields: object) => Promise<Declared.Reply>} */
  #move(move, fields) {
    return this.#inTurn(async () => {
      if (!(this.#reply && "authId" in this.#reply)) throw new StagedoorError("No sign-in is under way.");
      const { authId } = this.#reply;
      const request = { body: { authId, ...fields } };
      return (await this.#sendUntilAnswered("/authenticate", request, (reply) => isBusy(reply, move, authId))).body;
    });
  }

  /**
   * @param {string} path
   * @param {{ body?: object, accessToken?: string }} request
   * @param {(reply: any) => boolean} isUnfinished
   * @returns {Promise<Answer>}
   */
  async #sendUntilAnswered(path, request, isUnfinished = () => false) {
    const giveUpAt = Date.now() + REPEAT_SECONDS * 1000;
    for (let tries = 0; ; tries++) {
      let seconds = FIRST_WAIT_SECONDS * 2 ** tries;
      const isLast = () => tries >= (this.#options.retries ?? 6) || Date.now() + seconds * 1000 > giveUpAt;
      try {
        const answer = await this.#send(path, request);
        seconds = Math.max(seconds, answer.retryAfter ?? 0);
        if (isLast() || (answer.retryAfter === null && !isUnfinished(answer.body))) return answer;
      } catch (error) {
        if (isLast()) throw error;
      }
      await sleep(seconds);
    }
  }

  /** @type {(path: string, request: { body?: object, accessToken?: string }) => Promise<Answer>} */
  async #send(path, { body, accessToken }) {
    const { clientId, timeoutSeconds = 25, fetch = globalThis.fetch } = this.#options;
    try {
      const response = await fetch(this.#baseUrl + path, {
        method: body ? "POST" : "GET",
        headers: {
          ...(body && { "Content-Type": "application/json" }),
          ...(clientId && { "X-Client-Id": clientId }),
          ...(accessToken && { Authorization: `Bearer ${accessToken}` }),
        },
        body: body && JSON.stringify(body),
        credentials: "include",
        redirect: "error",
        signal: AbortSignal.timeout(timeoutSeconds * 1000),
      });
      const reply = await response.json();
      // A proxy's own error, in HTML or JSON, says nothing of what the gateway did: the reply is lost.
      if (!(reply.stage || reply.userId)) throw new Error(`HTTP ${response.status}, not from the gateway`);
      const retryAfter = response.status === 503 ? response.headers.get("Retry-After") : null;
      return { httpStatus: response.status, retryAfter: retryAfter ? Number(retryAfter) || 0 : null, body: reply };
    } catch (cause) {
      throw new StagedoorError("The gateway could not be reached.", { cause });
    }
  }
}

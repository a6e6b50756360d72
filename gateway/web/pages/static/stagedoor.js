// Stagedoor's browser client. stagedoor.d.ts describes it, and tsc holds this file to that description.
// It is one file, so that a page can import or copy it alone. It uses nothing that Safari 15.0 lacks.

/** @import * as Declared from "./stagedoor.js" */
/** @typedef {{ httpStatus: number, retryAfter: number | null, body: any }} Answer */
/** @typedef {{ move: string, fields: object, sentAt: number }} Unanswered */
/** @typedef {{ authId: string, endsAt: number, offered: Declared.Offered | null, unanswered?: Unanswered }} Saved */

const DEVICE_KEY = "stagedoor.device";
const FIRST_WAIT_SECONDS = 0.25;
// The gateway repeats a lost reply for this long.
const REPEAT_SECONDS = 30;
// These hold nothing that the user typed, so they may be stored until their reply comes.
const STORABLE_MOVES = ["otp", "resendOtp", "kba", "approval", "poll", "saveDevice", "action"];
const LOOPBACK_HOSTS = ["localhost", "127.0.0.1", "[::1]"];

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

/** @type {(text: string) => Uint8Array<ArrayBuffer>} */
function fromBase64url(text) {
  return Uint8Array.from(atob(text.replace(/-/g, "+").replace(/_/g, "/")), (letter) => letter.charCodeAt(0));
}

/**
 * A password manager's extension may give a plain array, or a view of part of a buffer.
 * @type {(bytes?: ArrayBuffer | ArrayBufferView | number[] | null) => string}
 */
function toBase64url(bytes) {
  const whole = ArrayBuffer.isView(bytes) ? bytes.buffer.slice(bytes.byteOffset, bytes.byteOffset + bytes.byteLength) : bytes;
  const text = Array.from(new Uint8Array(/** @type {number[]} */ (whole ?? [])), (byte) => String.fromCharCode(byte)).join("");
  return btoa(text).replace(/\+/g, "-").replace(/\//g, "_").replace(/=/g, "");
}

/** @type {typeof Declared.askForPasskey} */
export async function askForPasskey({ ceremony, publicKey: json }, { signal, mediation } = {}) {
  if (!globalThis.PublicKeyCredential) return { error: "unsupported" };
  // The browser's own conversions from and to JSON came only with Safari 18.
  const withId = (/** @type {{ id: string }} */ item) => ({ ...item, id: fromBase64url(item.id) });
  try {
    /** @type {any} */
    const publicKey = {
      ...json,
      challenge: fromBase64url(json.challenge),
      user: json.user && withId(json.user),
      allowCredentials: json.allowCredentials?.map(withId),
      excludeCredentials: json.excludeCredentials?.map(withId),
    };
    /** @type {any} */
    const credential = await navigator.credentials[ceremony]({ publicKey, signal, mediation });
    const parts = ["clientDataJSON", "attestationObject", "authenticatorData", "signature", "userHandle"]
      .map((name) => [name, toBase64url(credential.response[name])])
      .filter(([, text]) => text);
    return {
      id: credential.id,
      rawId: toBase64url(credential.rawId),
      type: credential.type,
      authenticatorAttachment: credential.authenticatorAttachment ?? undefined,
      clientExtensionResults: credential.getClientExtensionResults?.() ?? {},
      response: { ...Object.fromEntries(parts), transports: credential.response.getTransports?.() },
    };
  } catch (error) {
    const name = error instanceof DOMException ? error.name : "UnknownError";
    if (name === "SecurityError") {
      const id = json.rpId ?? /** @type {{ id?: string }} */ (json.rp)?.id ?? location.hostname;
      console.error(`Stagedoor: the browser refuses the relying party id "${id}" on ${location.origin}. Check AM's WebAuthn node.`);
    }
    return { error: name };
  }
}

/** @type {typeof Declared.followRedirect} */
export function followRedirect({ url, method, fields }) {
  const target = new URL(url);
  if (!["https:", "http:"].includes(target.protocol)) throw new StagedoorError("A redirect must be to http or https.");
  const entries = Object.entries(fields ?? {});
  if (method.toUpperCase() !== "POST") {
    for (const [name, value] of entries) if (!target.searchParams.has(name)) target.searchParams.append(name, value);
    return location.assign(target.href);
  }
  const form = Object.assign(document.createElement("form"), { method: "post", action: target.href, hidden: true });
  const input = () => document.createElement("input");
  form.append(...entries.map(([name, value]) => Object.assign(input(), { type: "hidden", name, value })));
  document.body.append(form);
  // A field named "submit" would hide the form's own method.
  HTMLFormElement.prototype.submit.call(form);
}

/** The seconds between polls, or undefined at a step that does not wait. @param {Declared.Reply} reply */
function pollAfter(reply) {
  if (reply.stage === "approval") return reply.approval.pollAfter;
  return reply.stage === "form" && "authId" in reply ? reply.form.pollAfter : undefined;
}

/** What a user would see change from one poll to the next. @param {any} reply */
function shown({ stage, approval, form, actions }) {
  // Only AM's own waits can follow one another. A vendor's approval is one step, whichever device is asked.
  const texts = approval?.provider === "forgerock" && [approval.challenge, approval.message];
  return JSON.stringify([stage, texts, { ...form, pollAfter: 0 }, actions]);
}

/** Both are this machine, yet to a browser they are two sites. @param {string} baseUrl */
function warnOfTwoLoopbackNames(baseUrl) {
  const [ours, theirs] = [globalThis.location?.hostname, /^https?:\/\/(\[.*?\]|[^/:]+)/.exec(baseUrl)?.[1] ?? ""];
  if (ours === theirs || !LOOPBACK_HOSTS.includes(ours) || !LOOPBACK_HOSTS.includes(theirs)) return;
  console.warn(`Stagedoor: a page on ${ours} cannot keep the cookies of a gateway on ${theirs}. Use one name for both.`);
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
 * @type {(reply: any, move: string, authId: string) => boolean}
 */
function isBusy(reply, move, authId) {
  const reason = reply.failureReasons?.[0];
  const hasDetails = ["field", "secondsRemaining", "requestId"].some((detail) => reason?.[detail] !== undefined);
  return reply.status === "fail" && reply.authId === authId && (move === "repeat" || reply.next.includes(move)) && !hasDetails;
}

/** @implements {Declared.Stagedoor} */
export class Stagedoor {
  #options;
  #baseUrl;
  /** @type {Declared.Reply | null} */
  #reply = null;
  /** @type {Declared.Offered | null} */
  #offered = null;
  /** @type {Saved | null} */
  #saved = null;
  /** @type {Promise<unknown>} */
  #lastMove = Promise.resolve();
  /** @type {Map<string | undefined, Promise<Declared.RefreshReply>>} */
  #refreshes = new Map();

  /** @param {Declared.Options} options */
  constructor(options = {}) {
    this.#options = options;
    this.#baseUrl = String(options.baseUrl ?? import.meta.url.replace(/\/[^/?#]*([?#].*)?$/, "")).replace(/\/$/, "");
    warnOfTwoLoopbackNames(this.#baseUrl);
  }

  get reply() {
    return this.#reply;
  }

  get offered() {
    return this.#offered;
  }

  /** @type {Declared.Stagedoor["credentials"]} */
  credentials(userId, password, options = {}) {
    return this.#begin({ ...options, userId, password });
  }

  /** @type {Declared.Stagedoor["start"]} */
  start(options = {}) {
    return this.#begin({ ...options, start: true });
  }

  resume() {
    return this.#queued(async () => {
      const saved = (this.#saved = this.#load());
      if (!saved) return null;
      this.#offered = saved.offered;
      // A move that was under way may have used up the authId. Sent again, it gets the reply that was lost.
      const lost = saved.unanswered && Date.now() < saved.unanswered.sentAt + REPEAT_SECONDS * 1000 && saved.unanswered;
      const { move, fields } = lost || { move: "repeat", fields: { repeat: true } };
      const reply = await this.#post(move, saved.authId, fields);
      const reason = reply.failureReasons?.[0];
      if (reply.stage !== "credentials") return this.#take(reply);
      if (reason?.requestId || reason?.secondsRemaining) {
        throw new StagedoorError("The sign-in could not be resumed.", { cause: reply });
      }
      this.#take(reply);
      return (this.#reply = null);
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
    const step = shown(reply);
    while (pollAfter(reply) !== undefined && shown(reply) === step) {
      await sleep(pollAfter(reply) ?? 0, signal);
      // A move made meanwhile, such as `cancel`, may have left nothing to poll for.
      await this.#lastMove;
      reply = this.#reply ?? reply;
      if (signal?.aborted || !this.#reply || shown(reply) !== step) break;
      // Never aborted: its reply holds the next authId.
      reply = await this.poll();
      if (reply.status === "fail") break;
    }
    return reply;
  }

  /** @type {Declared.Stagedoor["form"]} */
  form(values = {}, action) {
    return this.#move("form", { form: values, action });
  }

  /** @type {Declared.Stagedoor["action"]} */
  action(id) {
    return this.#move("action", { action: id });
  }

  /** @type {Declared.Stagedoor["passkey"]} */
  passkey(response) {
    return this.#move("passkey", { passkey: response });
  }

  /** @type {Declared.Stagedoor["returned"]} */
  returned(query = Object.fromEntries(new URLSearchParams(location.search))) {
    return this.#move("returned", { returned: query });
  }

  /** @type {Declared.Stagedoor["saveDevice"]} */
  saveDevice(save) {
    return this.#move("saveDevice", { saveDevice: save });
  }

  cancel() {
    return this.#move("cancel", { cancel: true });
  }

  /** @type {Declared.Stagedoor["session"]} */
  async session({ accessToken, role, factor, maxAge } = {}) {
    const query = new URLSearchParams();
    for (const [name, values] of Object.entries({ role, factor, maxAge })) {
      for (const value of [values ?? []].flat()) query.append(name, String(value));
    }
    const path = `/session?${query}`.replace(/\?$/, "");
    const { httpStatus, body } = await this.#sendUntilAnswered(path, { accessToken });
    if (httpStatus === 401 || (httpStatus === 403 && query.has("role"))) return null;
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
  async logout({ accessToken, refreshToken, everywhere, forgetDevices } = {}) {
    // A refresh that came back later would set the cookies again.
    await Promise.allSettled(this.#refreshes.values());
    return (await this.#sendUntilAnswered("/logout", { accessToken, body: { refreshToken, everywhere, forgetDevices } })).body;
  }

  /** @type {<T>(work: () => Promise<T>) => Promise<T>} */
  #queued(work) {
    const move = this.#lastMove.then(work);
    this.#lastMove = move.catch(() => {});
    return move;
  }

  /** @param {Declared.CredentialsOptions & Record<string, unknown>} fields */
  #begin(fields) {
    return this.#queued(async () => {
      this.#reply = this.#offered = null;
      this.#save(null);
      const body = { ...fields, devicePrint: fields.devicePrint ?? devicePrint() };
      // Each try would count against the password's lock, and a reCAPTCHA token or a link is good only once.
      return this.#take((await this.#send("/authenticate", { body })).body);
    });
  }

  /** @type {(move: Declared.Move, fields: object) => Promise<Declared.Reply>} */
  #move(move, fields) {
    return this.#queued(async () => {
      if (!(this.#reply && "authId" in this.#reply)) throw new StagedoorError("No sign-in is under way.");
      const unanswered = STORABLE_MOVES.includes(move) ? { move, fields, sentAt: Date.now() } : undefined;
      // Whoever cancels must not be brought back, even if the gateway cannot be told.
      this.#save(move === "cancel" ? null : this.#saved && { ...this.#saved, unanswered });
      return this.#take(await this.#post(move, this.#reply.authId, fields));
    });
  }

  /** @type {(move: string, authId: string, fields: object) => Promise<Declared.Reply>} */
  async #post(move, authId, fields) {
    const request = { body: { authId, ...fields } };
    return (await this.#sendUntilAnswered("/authenticate", request, (reply) => isBusy(reply, move, authId))).body;
  }

  /** Of a reply only the handle and the masked contacts are stored, since a form can show a secret. */
  #take(/** @type {Declared.Reply} */ reply) {
    if (reply.stage === "secondFactor") this.#offered = { otp: reply.otp, authenticators: reply.authenticators };
    if ("authId" in reply) {
      this.#save({ authId: reply.authId, endsAt: Date.now() + reply.expiresIn * 1000, offered: this.#offered });
    } else {
      this.#offered = null;
      this.#save(null);
    }
    return (this.#reply = reply);
  }

  #storageKey() {
    return `stagedoor.signIn ${this.#baseUrl} ${this.#options.clientId ?? ""}`;
  }

  /** @param {Saved | null} saved */
  #save(saved) {
    this.#saved = saved;
    try {
      const { storage = globalThis.sessionStorage } = this.#options;
      if (saved) storage?.setItem(this.#storageKey(), JSON.stringify(saved));
      else storage?.removeItem(this.#storageKey());
    } catch {
      // Storage is blocked or full. The sign-in goes on, and only cannot be resumed.
    }
  }

  /** @returns {Saved | null} */
  #load() {
    try {
      const { storage = globalThis.sessionStorage } = this.#options;
      const saved = JSON.parse(storage?.getItem(this.#storageKey()) ?? "null");
      if (typeof saved?.authId === "string" && Date.now() < saved.endsAt) return saved;
    } catch {
      // What cannot be read is dropped.
    }
    this.#save(null);
    return null;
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
    const { clientId, language, timeoutSeconds = 25, fetch = globalThis.fetch } = this.#options;
    const deadline = new AbortController();
    const timer = setTimeout(() => deadline.abort(), timeoutSeconds * 1000);
    try {
      const response = await fetch(this.#baseUrl + path, {
        method: body ? "POST" : "GET",
        headers: {
          ...(body && { "Content-Type": "application/json" }),
          ...(clientId && { "X-Client-Id": clientId }),
          ...(language && { "Accept-Language": language }),
          ...(accessToken && { Authorization: `Bearer ${accessToken}` }),
        },
        body: body && JSON.stringify(body),
        credentials: "include",
        redirect: "error",
        signal: deadline.signal,
      });
      const reply = await response.json();
      // A proxy's own error, in HTML or JSON, says nothing of what the gateway did: the reply is lost.
      if (!(reply.stage || reply.userId)) throw new Error(`HTTP ${response.status}, not from the gateway`);
      const retryAfter = response.status === 503 ? response.headers.get("Retry-After") : null;
      return { httpStatus: response.status, retryAfter: retryAfter ? Number(retryAfter) || 0 : null, body: reply };
    } catch (cause) {
      // A browser reports a refused origin just as it does a dead network.
      const origin = globalThis.location?.origin;
      const isForeign = origin && /^https?:/.test(this.#baseUrl) && !`${this.#baseUrl}/`.startsWith(`${origin}/`);
      const hint = isForeign ? ` If it is running, check that its allowedOrigins lists ${origin}.` : "";
      throw new StagedoorError(`The gateway could not be reached.${hint}`, { cause });
    } finally {
      clearTimeout(timer);
    }
  }
}

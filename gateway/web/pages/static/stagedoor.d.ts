/** Types of /stagedoor.js. Save this file beside your copy of it, or map its URL to this file. */

export type Channel = "email" | "sms" | "voice";
export type Move =
  | "otp" | "resendOtp" | "passcode" | "kba" | "kbaAnswer" | "nppi" | "approval" | "poll" | "saveDevice" | "cancel";

export interface FailureReason {
  /** Operators can rename codes, so let `stage` and `next` decide what happens next. */
  code: string;
  description: string;
  /** With a soft lock, and with too many requests. */
  secondsRemaining?: number;
  /** With an invalid request: which field, and what is wrong with it. */
  field?: string;
  problem?: string;
  /** With an outage: what to look for in the gateway's log. */
  requestId?: string;
}

export interface Envelope {
  status: "success" | "fail";
  failureReasons?: FailureReason[];
  requestId?: string;
}

export interface Ongoing extends Envelope {
  authId: string;
  /** Seconds until the whole sign-in lapses. */
  expiresIn: number;
  next: Move[];
}

export interface Delivery {
  contactId: string;
  channel: Channel;
}

export interface ContactOption {
  id: string;
  channels: Channel[];
  description: string;
}

export interface Authenticator {
  id: string;
  provider: string;
  type: string;
  description: string;
}

export interface Approval {
  provider: string;
  pollAfter: number;
  expiresIn: number;
  /** A code that the phone shows too. */
  challenge?: string;
  /** A page of the vendor's on which the user approves. */
  redirectUrl?: string;
  /** An image, as a `data:` URL, of `link`. */
  qrCode?: string;
  /** Opens the vendor's app on the phone itself. */
  link?: string;
  pollingKey?: string;
  pollingUrl?: string;
}

export interface PersonalDetails {
  accountIdentifier: string;
  lastName: string;
  /** YYYY-MM-DD. */
  birthDate: string;
}

/** The tokens are here only for a client with `tokens: body`. */
export interface AccessInfo {
  scope: string;
  expires_in: number;
  nonce?: string;
  access_token?: string;
  id_token?: string;
  refresh_token?: string;
}

export interface Session {
  userId: string;
  roles: string[];
  accessExpiresIn: number;
}

export interface CredentialsReply extends Envelope {
  stage: "credentials";
}
export interface SecondFactorReply extends Ongoing {
  stage: "secondFactor";
  otp: { contactOptions: ContactOption[] };
  hasKBA: boolean;
  hasNPPI: boolean;
  lastLoginOn: string | null;
  authenticators?: Authenticator[];
}
export interface OtpReply extends Ongoing {
  stage: "otp";
  delivery: Delivery;
}
export interface KbaReply extends Ongoing {
  stage: "kba";
  kbaQuestion: string;
}
export interface NppiReply extends Ongoing {
  stage: "nppi";
}
export interface ApprovalReply extends Ongoing {
  stage: "approval";
  approval: Approval;
}
export interface DeviceReply extends Ongoing {
  stage: "device";
}
export interface FinalReply extends Envelope, Session {
  stage: "final";
  now: string;
  lastLoginOn: string | null;
  aii: string;
  isDeviceTrusted: boolean;
  destinationLocation: string;
  accessInfo: AccessInfo;
  authorizationClaims: Record<string, unknown>;
}

export type Reply =
  | CredentialsReply | SecondFactorReply | OtpReply | KbaReply | NppiReply | ApprovalReply | DeviceReply | FinalReply;

export type RefreshReply =
  | (Session & { status: "success"; accessInfo: AccessInfo })
  | (CredentialsReply & { status: "fail" });

export interface Options {
  /** The gateway. The default is where the module was loaded from. */
  baseUrl?: string | URL;
  /** Sent as `X-Client-Id`. */
  clientId?: string;
  /** How often a request is sent again, after 0.25 s and then twice as long each time. The default is 6. */
  retries?: number;
  /** How long to wait for one reply. The default, 25, leaves time to ask for a lost one. */
  timeoutSeconds?: number;
  fetch?: typeof fetch;
}

export interface CredentialsOptions {
  token?: { type: "recaptchav3" | "supertoken"; value: string };
  /** The default is `devicePrint()`. An empty one is never remembered. */
  devicePrint?: Record<string, unknown> | string;
  channel?: string;
  destinationInfo?: string;
}

/** For a client with `tokens: body`. Without them, the cookies are used. */
export interface Tokens {
  accessToken?: string;
  refreshToken?: string;
}

/** The gateway gave no usable answer. A refusal is not an error: it is a reply whose `status` is `fail`. */
export class StagedoorError extends Error {}

/** A random id kept in `localStorage`, or `{}` where nothing can be kept. */
export function devicePrint(): { identifier?: string };

/** One user's sign-in. Moves are sent one at a time, each with the `authId` of the reply before. */
export class Stagedoor {
  constructor(options?: Options);
  /** The latest reply to a move. */
  get reply(): Reply | null;

  /** Starts a sign-in. Never sent twice. */
  credentials(userId: string, password: string, options?: CredentialsOptions): Promise<Reply>;
  otp(delivery: Delivery): Promise<Reply>;
  /** By default to where the last passcode went. */
  resendOtp(delivery?: Delivery): Promise<Reply>;
  passcode(passcode: string): Promise<Reply>;
  kba(): Promise<Reply>;
  kbaAnswer(answer: string): Promise<Reply>;
  nppi(details: PersonalDetails): Promise<Reply>;
  approval(authenticatorId: string): Promise<Reply>;
  poll(): Promise<Reply>;
  /**
   * Polls every `pollAfter` seconds, until the stage changes or a poll fails. When `signal` aborts, it
   * resolves with the latest reply. A poll under way is finished first, and may have changed the stage.
   */
  waitForApproval(options?: { signal?: AbortSignal }): Promise<Reply>;
  saveDevice(save: boolean): Promise<Reply>;
  cancel(): Promise<Reply>;

  /** Null if nobody is signed in. An outage is an error, so that it is never taken for a sign-out. */
  session(tokens?: Tokens): Promise<Session | null>;
  /** Callers that overlap share one request. */
  refresh(tokens?: Tokens): Promise<RefreshReply>;
  logout(tokens?: Tokens): Promise<CredentialsReply>;
}

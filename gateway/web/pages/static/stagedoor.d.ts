/** Types of /stagedoor.js. They come with the npm package; else save this file beside your copy of the client. */

export type Channel = "email" | "sms" | "voice";
export type Move =
  | "otp" | "resendOtp" | "passcode" | "kba" | "kbaAnswer" | "nppi" | "approval" | "poll" | "saveDevice" | "cancel"
  | "form" | "action" | "passkey" | "returned";
/** What stood behind a sign-in beside the password. */
export type Factor =
  | "otp" | "app" | "recoveryCode" | "passkey" | "kba" | "nppi" | "approval" | "aggregator" | "trustedDevice"
  | "tokenExchange" | "none";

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
  /** With invalid credentials: AM ended the journey for another reason, so do not blame the password. */
  endedByJourney?: boolean;
  /** No outage: the user has just enrolled a first factor, and must sign in again with it. */
  hasEnrolled?: boolean;
}

export type Envelope = {
  status: "success" | "fail";
  failureReasons?: FailureReason[];
  requestId?: string;
};

export interface Ongoing extends Envelope {
  authId: string;
  /** Seconds until the whole sign-in lapses. */
  expiresIn: number;
  next: Move[];
  /** The step's other buttons. */
  actions?: Action[];
}

export interface Action {
  id: string;
  /** AM's text. */
  label: string;
  /** AM's name for a social provider. Such a button takes no form values. */
  provider?: string;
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

/** The contacts and authenticators, which only the stage `secondFactor` lists. */
export type Offered = Pick<SecondFactorReply, "otp" | "authenticators">;

export interface Approval {
  provider: string;
  pollAfter: number;
  expiresIn: number;
  /** A code that the phone shows too. */
  challenge?: string;
  /** AM's text for a wait of its own. */
  message?: string;
  /** A page of the vendor's on which the user approves. */
  redirectUrl?: string;
  /** An image, as a `data:` URL, of `link`. */
  qrCode?: string;
  /** Opens the vendor's app on the phone itself. */
  link?: string;
  pollingKey?: string;
  pollingUrl?: string;
}

/** One of AM's policies, such as `{code: "MIN_LENGTH", params: {minLength: 8}}`. */
export interface Rule {
  code: string;
  params?: Record<string, unknown>;
}

export interface Option {
  id: string;
  label: string;
}

export interface FieldBase {
  name: string;
  label: string;
  required?: boolean;
  /** The policies that a value must meet, where AM tells them beforehand. */
  rules?: Rule[];
  /** The policies that the last value failed. */
  errors?: Rule[];
}
export interface TextField extends FieldBase {
  type: "username" | "password" | "newPassword" | "text";
  value?: string;
}
export interface NumberField extends FieldBase {
  type: "number";
  value?: number;
}
export interface BooleanField extends FieldBase {
  type: "boolean";
  value?: boolean;
}
/** Its value is an option's `id`. */
export interface ChoiceField extends FieldBase {
  type: "choice";
  options: Option[];
  value?: string;
}
/** Its value is `true`. */
export interface TermsField extends FieldBase {
  type: "terms";
  text: string;
  version: string;
}
/** Its value is `{question, answer}`. */
export interface QuestionField extends FieldBase {
  type: "question";
  options: Option[];
  /** The user may write a question of their own. */
  allowsOwn?: boolean;
}
/** Its value is the provider's token. */
export interface CaptchaField extends FieldBase {
  type: "captcha";
  siteKey: string;
  provider?: "recaptcha" | "recaptchaEnterprise" | "hcaptcha" | "unknown";
  isInvisible?: boolean;
}
/** A vendor's callback. Its value is a list, with one value for each of `inputs`. */
export interface RelayField extends FieldBase {
  type: "relay";
  callback: string;
  outputs: Record<string, unknown>;
  inputs: string[];
}
export interface MessageField extends FieldBase {
  type: "message";
  text: string;
  level: "info" | "warning" | "error";
}
/** `uri` holds a secret, and `image` is a `data:` URL of it. Neither should be stored or logged. */
export interface QrCodeField extends FieldBase {
  type: "qrCode";
  uri: string;
  image: string;
}
export interface RecoveryCodesField extends FieldBase {
  type: "recoveryCodes";
  codes: string[];
}
export type Field =
  | TextField | NumberField | BooleanField | ChoiceField | TermsField | QuestionField | CaptchaField | RelayField
  | MessageField | QrCodeField | RecoveryCodesField;

export type FormValue = string | number | boolean | { question: string; answer: string } | unknown[];

export interface Form {
  kind:
    | "credentials" | "passwordChange" | "terms" | "profile" | "enrolment" | "recoveryCodes" | "choice" | "message"
    | "other";
  header: string;
  description: string;
  fields: Field[];
  /** AM's text for the form's one button. */
  submitLabel?: string;
  /** The form has several buttons, so its values go with one of `actions`. */
  needsAction?: boolean;
  /** The form also waits, as for a phone to scan its code. */
  pollAfter?: number;
}

/** WebAuthn's options JSON, in which bytes are base64url. */
export interface PasskeyOptions {
  challenge: string;
  user?: { id: string; name: string; displayName: string };
  allowCredentials?: { id: string; type: string }[];
  excludeCredentials?: { id: string; type: string }[];
  [other: string]: unknown;
}

export interface Passkey {
  ceremony: "get" | "create";
  publicKey: PasskeyOptions;
  /** AM wants the passkey offered among a name field's suggestions. */
  mediation?: "conditional";
}

/** WebAuthn's response JSON, as `PublicKeyCredential.toJSON` gives it. */
export interface PasskeyResponse {
  id: string;
  rawId: string;
  type: string;
  response: object;
  authenticatorAttachment?: string | null;
  clientExtensionResults?: object;
}

export interface PasskeyError {
  /** A DOMException's name, or `unsupported`. Cancelling and timing out are both `NotAllowedError`. */
  error: string;
}

export interface Redirect {
  url: string;
  method: "GET" | "POST";
  fields?: Record<string, string>;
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

export type Session = {
  userId: string;
  roles: string[];
  accessExpiresIn: number;
};

/** The reply of `/session`. */
export interface CheckedSession extends Session {
  /** The last of `factors`, or `none`. */
  factor: Factor;
  /** All that count, in the order passed. A gateway of release 0.2 leaves it out. */
  factors?: Factor[];
  signedInAt: string;
}

/**
 * What `session()` gives. It reads as a `CheckedSession`. The second member only lets a variable of this type
 * take a `final` or refresh reply too, which has no `factor` or `signedInAt`. For that, those must not be interfaces.
 */
export type SignedIn = CheckedSession | (Session & { [absent: `${string}${"factor" | "factors" | "signedInAt"}`]: never });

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
  /** Where the code comes from. Absent: a message. */
  source?: "message" | "app" | "recovery";
  /** Only where the gateway chose the contact. */
  delivery?: Delivery;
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
export interface PasskeyReply extends Ongoing {
  stage: "passkey";
  passkey: Passkey;
  /** What the user may fill in instead. */
  form?: Form;
}
export interface FormReply extends Ongoing {
  stage: "form";
  form: Form;
  pollAfter?: number;
}
/** The notice of a mailed link. It has no `authId`: the sign-in goes on by `start({resume})`. */
export interface MailedLinkReply extends Envelope {
  stage: "form";
  form: Form & { kind: "message" };
}
export interface RedirectReply extends Ongoing {
  stage: "redirect";
  redirect: Redirect;
}
export interface DeviceReply extends Ongoing {
  stage: "device";
}
export type FinalReply = Envelope & Session & {
  stage: "final";
  now: string;
  lastLoginOn: string | null;
  aii: string;
  isDeviceTrusted: boolean;
  destinationLocation: string;
  accessInfo: AccessInfo;
  authorizationClaims: Record<string, unknown>;
};

export type Reply =
  | CredentialsReply | SecondFactorReply | OtpReply | KbaReply | NppiReply | ApprovalReply | DeviceReply | FinalReply
  | PasskeyReply | FormReply | MailedLinkReply | RedirectReply;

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
  /** Sent as `Accept-Language`, in place of the browser's own. AM hears it under `tree.useUserLanguage`. */
  language?: string;
  fetch?: typeof fetch;
  /** Where the sign-in's handle is kept for `resume`. The default is `sessionStorage`; with null, nowhere. */
  storage?: Pick<Storage, "getItem" | "setItem" | "removeItem"> | null;
}

export interface CredentialsOptions {
  token?: { type: "recaptchav3" | "supertoken"; value: string };
  /** The default is `devicePrint()`. An empty one is never remembered. */
  devicePrint?: Record<string, unknown> | string;
  channel?: string;
  destinationInfo?: string;
}

export interface StartOptions extends CredentialsOptions {
  /** A name under the gateway's `journeys`, such as `resetPassword`. The default is the sign-in. */
  journey?: string;
  /** The query values of a mailed link. */
  resume?: Record<string, string>;
}

/** What a session must have. Of several roles or factors, any one will do. */
export interface Demands {
  role?: string | string[];
  factor?: Factor | Factor[];
  /** The most seconds since the sign-in. */
  maxAge?: number;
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

/** Shows the browser's passkey prompt. It never rejects. Older Safari allows it only straight after a click. */
export function askForPasskey(
  passkey: Passkey,
  options?: { signal?: AbortSignal; mediation?: "conditional" },
): Promise<PasskeyResponse | PasskeyError>;

/** Takes the browser to a provider, by GET or POST. Once it is back, call `resume` and then `returned`. */
export function followRedirect(redirect: Redirect): void;

/** One user's sign-in. Moves are sent one at a time, each with the `authId` of the reply before. */
export class Stagedoor {
  constructor(options?: Options);
  /** The latest reply to a move. */
  get reply(): Reply | null;
  /** What `secondFactor` offered in this sign-in, for "try another way". */
  get offered(): Offered | null;

  /** Starts a sign-in. Never sent twice. */
  credentials(userId: string, password: string, options?: CredentialsOptions): Promise<Reply>;
  /** Starts a sign-in or another journey at its first step, whatever that is. Never sent twice. */
  start(options?: StartOptions): Promise<Reply>;
  /** The step that this tab had reached before a reload, or null. It spends no send and no attempt. */
  resume(): Promise<Reply | null>;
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
   * Polls every `pollAfter` seconds, at an approval or a form that waits, until the step changes or a
   * poll fails. When `signal` aborts, it resolves with the latest reply. A poll under way is finished
   * first, and may have changed the stage.
   */
  waitForApproval(options?: { signal?: AbortSignal }): Promise<Reply>;
  /** `values` are by field name. `action` is needed where the form has `needsAction`. */
  form(values?: Record<string, FormValue>, action?: string): Promise<Reply>;
  action(id: string): Promise<Reply>;
  /** Takes what `askForPasskey` gave. An error lets the journey go on without a passkey, if it can. */
  passkey(response: PasskeyResponse | PasskeyError): Promise<Reply>;
  /** The query values that a provider sent back. The default is those of this page's address. */
  returned(query?: Record<string, string>): Promise<Reply>;
  saveDevice(save: boolean): Promise<Reply>;
  cancel(): Promise<Reply>;

  /** Null if nobody is signed in, or a demand is not met. An outage is an error, never a sign-out. */
  session(options?: Tokens & Demands): Promise<SignedIn | null>;
  /** Callers that overlap share one request. */
  refresh(tokens?: Tokens): Promise<RefreshReply>;
  /** With `everywhere`, all of the user's sign-ins end, on every device. `forgetDevices` beside it voids their remembered devices too. */
  logout(options?: Tokens & { everywhere?: boolean; forgetDevices?: boolean }): Promise<CredentialsReply>;
}

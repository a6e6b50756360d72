// One function for each type of field. It returns the field's `content`, and `read` if the field has a value.

import { boolean, choice, question, terms } from "./chosen.js";
import { captcha, relay } from "./scripted.js";
import { message, qrCode, recoveryCodes } from "./shown.js";
import { newPassword, number, password, text, username } from "./typed.js";

export const FIELDS = {
  ...{ username, password, newPassword, text, number, boolean, choice, terms, question },
  ...{ captcha, relay, message, qrCode, recoveryCodes },
};

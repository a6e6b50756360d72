// One view for each stage, and a few for moments between stages.
// A view takes the reply and `page` from page.js, and returns a `title` and its `content`.

import { approval } from "./approval.js";
import { credentials, mailedLink, start } from "./credentials.js";
import { device } from "./device.js";
import { final, noCookies, tooWeak, unmeetable } from "./final.js";
import { form } from "./form.js";
import { kba } from "./kba.js";
import { nppi } from "./nppi.js";
import { otp } from "./otp.js";
import { passkey } from "./passkey.js";
import { redirect } from "./redirect.js";
import { secondFactor, ways } from "./second-factor.js";
import { loading, unknown, unreachable } from "./status.js";

export const VIEWS = {
  ...{ credentials, secondFactor, otp, kba, nppi, approval, passkey, form, redirect, device, final },
  ...{ start, mailedLink, ways, tooWeak, unmeetable, noCookies, loading, unknown, unreachable },
};

// ---- Sending the passcode ----
// Posts {"channel", "to", "passcode"} to the URL in the property CHANNEL.url, with the secret send.token as a
// bearer token. Any 2xx means sent. To call a provider directly, change message().
// Email with no URL is left to AM's own sender, where a failure ends the whole journey.
// Outcomes: sent, failed, smtp.

function message(channel) {
  return { channel: channel, to: readState("stagedoorContact"), passcode: readState("oneTimePassword") };
}

// Gives the HTTP status.
function post(url, headers, body) {
  if (IS_NEXT_GENERATION) {
    return Number(httpClient.send(url, { method: "POST", headers: headers, body: body }).get().status);
  }
  var request = new org.forgerock.http.protocol.Request();
  request.setMethod("POST");
  request.setUri(url);
  request.setEntity(JSON.stringify(body));
  Object.keys(headers).forEach(function (name) {
    request.getHeaders().put(name, headers[name]);
  });
  return Number(httpClient.send(request).get().getStatus().getCode());
}

function fail(reason) {
  logError("no passcode was sent: " + reason);
  eraseSecret("oneTimePassword");
  leave("failed");
}

function main() {
  var channel = readState("stagedoorChannel");
  var url = readProperty(channel + ".url");
  if (!/^https:\/\//.test(url)) {
    var reason = "the property " + channel + ".url is not an https:// URL";
    if (channel !== "email") {
      return fail(reason);
    }
    if (url) {
      logError(reason);
    }
    return leave("smtp");
  }
  var headers = { "Content-Type": "application/json" };
  var token = utf8Text(readSecret("send.token"));
  if (token) {
    headers.Authorization = String("Bearer " + token);
  }
  var status;
  try {
    status = post(url, headers, message(channel));
  } catch (error) {
    return fail("the " + channel + " service cannot be reached"); // The error's own text may quote the request.
  }
  return status >= 200 && status < 300 ? leave("sent") : fail("the " + channel + " service answered " + status);
}

main();
